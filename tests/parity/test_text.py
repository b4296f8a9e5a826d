import pytest

from pyindscal.parity._paths import differing_lines, first_iterations


@pytest.mark.parametrize(
    ("python", "r", "same"),
    [
        ("rmseB   0.5 ", "rmseB 0.5", True),
        ("s1 -1.2247", "s1 -1.2248", True),
        ("s1 -1.2247", "s1 -1.2249", False),
        ("s1 0.0000", "s1 -0.0000", True),
        ("s1 1.2247", "s1 -1.2247", False),
        ("g1 1.5", "g1 1.5001", True),
        ("g1 1.5", "g1 1.6", False),
        ("g1 1.23456789e-120", "g1 1.23456790e-120", True),
        ("g1 1.23456789e-120", "g1 1.23456799e-120", False),
        ("g1 1e-120", "g1 0", False),
        ("Converged at iteration 7", "Converged at iteration 8", False),
        ("Converged at iteration 7", "Converged at iteration 7 .", False),
        ("SStress: 1", "Stress: 1", False),
        ("1 0.5", "01 0.5", False),
        ("rmseB 0.5", "rmseB NaN", False),
    ],
)
def test_words_and_numbers(python, r, same):
    assert (not list(differing_lines([python, ""], [r], {}))) == same


def test_an_allowance_holds_for_its_own_output_only():
    allowed = {"rmseB": (0.0, 10.0), "W": (0.0, 10.0), "Xc": (0.0, 0.0)}
    python = ["Iteration 1 rmseB 1", "Iteration 2 rmseB 1", "Xc", "W 1.0000", "W", "g1 1"]
    r = ["Iteration 1 rmseB 2", "Iteration 3 rmseB 1", "Xc", "W 2.0000", "W", "g1 2"]
    assert list(differing_lines(python, r, allowed)) == [
        "Python printed 'Iteration 2 rmseB 1', and R 'Iteration 3 rmseB 1'",
        "Python printed 'W 1.0000', and R 'W 2.0000'",
    ]


def test_cutting_the_path_short_keeps_the_results():
    lines = ["[1] 9", "Iteration: 1", "[1] 8", "Iteration: 2", "Not converged at iteration 2", "rmseB 1"]
    assert first_iterations(lines, 1) == ["[1] 9", "Iteration: 1", "rmseB 1"]
