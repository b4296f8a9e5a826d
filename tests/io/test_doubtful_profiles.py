import numpy as np
import pandas as pd
import pytest

from pyindscal import INDSCAL, InputError, Proximities, PyindscalWarning, read
from tests.io.study import question

RNG = np.random.default_rng(0)
RATINGS = pd.DataFrame(
    RNG.integers(0, 6, (24, 3)),
    pd.MultiIndex.from_product([["p1", "p2", "p3"], list("abcdefgh")], names=["subject", "item"]),
    ["sweet", "sour", "salty"],
)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Blind", RNG.integers(100, 999, 24)),
        ("Served", RNG.permuted(np.tile(np.arange(1, 9), (3, 1)), axis=1)),
    ],
)
def test_a_code_among_the_attributes_is_named_even_when_the_layout_is_given(tmp_path, name, values):
    path = tmp_path / "profiles.csv"
    RATINGS.assign(**{name: values.ravel()}).to_csv(path)
    for options in ({}, {"layout": "profiles"}):
        message, _, (without, whole) = question(path, **options)
        assert f"'{name}' is unlike" in message
        assert without.values[0, 0, 1] == pytest.approx(np.linalg.norm(RATINGS.iloc[0] - RATINGS.iloc[1]))
        assert whole.values[0, 0, 1] > without.values[0, 0, 1]


def test_an_empty_y_column_is_named(tmp_path):
    (tmp_path / "sheets.csv").write_text(",X1,Y1,X2,Y2\noak,12,30,41,\nash,20,25,35,\nelm,55,9,10,\n")
    with pytest.raises(InputError, match="'X2' lacks its X or its Y"):
        read(tmp_path / "sheets.csv")


def test_a_sorting_has_no_scale_to_reverse():
    piles = pd.DataFrame({"p1": list("aaaabbbb"), "p2": list("aaaabbbb"), "p3": list("abcdabcd")})
    with pytest.warns(PyindscalWarning) as caught:
        INDSCAL(1).fit(Proximities.from_sorting(piles))
    assert any(str(warning.message).endswith("with the other subjects'.") for warning in caught)
