"""The words say what the numbers show, and no more."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.studies import Design
from pyindscal import (
    INDSCAL,
    SMACOF,
    LikelihoodMDS,
    Proximities,
    __version__,
    agreement,
    bootstrap,
    fit,
    fit_properties,
    read,
    scan_dimensions,
    simulate,
)
from pyindscal._analysis.conclusion import conclude
from pyindscal._analysis.findings import findings, quoted, share
from pyindscal._analysis.study import Study
from pyindscal._analysis.trust import Attained, attained
from pyindscal._inference.axes import named
from pyindscal._report.figures import Fonts, Picture
from pyindscal._report.methods import methods, references
from pyindscal._report.page import page
from pyindscal._report.planes import category_labels
from pyindscal._report.tables import tables
from pyindscal._utils.errors import listing
from pyindscal.plots._images import Images
from tests.plots import studies

X = np.array([[-2.0, 0], [0, 1], [3, 0], [0, -1]])


def found(solution=None, data=None, **results):
    study = Study.of(solution or studies.solution(), data or studies.data(), **results)
    said = findings(study, attained(study))
    return {heading: text.replace("\u00a0", " ") for heading, text in said}


def test_the_ends_of_the_axes_and_the_extreme_subjects_are_named():
    solution = replace(studies.planted(X, [[3, 1], [0, 0], [1, 4]]), loss=0.25)
    said = found(solution, Proximities.from_profiles([X] * 3))
    assert "accounts for 75.0\u00a0%" in methods(Study.of(solution, Proximities.from_profiles([X] * 3)))
    assert said["What it shows"] == (
        "In the map, 'o1' and 'o3' are the most alike, and 'o2' lies furthest from the centre. "
        "Dimension 1 runs from 'o0' to 'o2'. Dimension 2 runs from 'o3' to 'o1'."
    )
    assert "dimension 1 ranges from 20 % ('s2') to 75 % ('s0')" in said["Who differs"]
    assert "from 50 % ('s2') to 90 % ('s0')" in said["Who differs"]


def test_axes_that_the_data_do_not_fix_are_not_offered_for_reading():
    said = found(studies.planted(X, [[1, 2], [2, 4]]), Proximities.from_profiles([X] * 2))
    assert "other axes would fit as well" in said["What it shows"]
    assert "is about 33 % for all" in said["Who differs"]


@pytest.mark.parametrize("name", studies.MODELS)
def test_every_model_is_described(name):
    solution = studies.solution(name)
    whole, free = Study.of(solution, studies.data()), name.endswith(("euclid", "idioscal"))
    assert ("other axes would fit as well" in found(solution)["What it shows"]) == free
    assert ("runs from" in found(solution)["What it shows"]) != free
    text = methods(whole)
    for fact in (
        solution.method,
        solution.loss_name,
        f"{solution.loss:.6g}",
        __version__,
        f"at the {solution.params['level']} level",
        "One start",
    ):
        assert fact in text
    assert "=" not in text
    for entry in references(whole):
        assert f"{entry.split('(')[1][:4]})" in text
    weights = "Rescaled dim\u00a01" if name.startswith("ALSCAL") else "Dim\u00a01"
    assert (weights in tables(whole)["subjects"].headings) != name.endswith("euclid")


def test_a_difference_is_claimed_only_with_a_small_p():
    results = studies.results() | {"bootstrap": None}
    said = found(**results)
    assert said["Groups"].startswith(
        "The groups weight the dimensions differently (p = 0.029"
    )  # 2 of 70 splits
    assert "'$x^$' gives more to dimension 1 than '_<b>'" in said["Groups"]
    assert said["Against chance"].startswith("The fit is better")
    assert "'$y^$' decreases with dimension 2 and changes little with dimension 1" in said["Properties"]

    weak = {name: replace(results[name], pvalue=0.06) for name in ("groups", "permutation")}
    weak["properties"] = replace(results["properties"], table=results["properties"].table.assign(pvalue=0.06))
    said = found(**weak)
    assert said["Groups"].startswith("There is no clear evidence")
    assert "not clearly better" in said["Against chance"]
    assert said["Properties"].startswith("No property")


def test_plain_group_labels_are_shown_but_not_tested():
    labels = list("aabbaabb")
    assert "Groups" not in found(groups=labels)
    rows = tables(Study.of(studies.solution(), studies.data(), groups=labels))["subjects"].rows
    assert [cells[0] for _, cells, _ in rows] == labels


def test_a_scan_that_disagrees_with_the_map_says_so():
    scan = replace(studies.scan(predictive=True), best=3, _warnings=("Try more.",))
    assert found(scan=scan)["How many dimensions"].endswith("3 dimensions, but this map has 2.")
    assert "Try more." in Study.of(studies.solution(), studies.data(), scan=scan).warnings


@pytest.mark.parametrize(("unstable", "stable"), [([0], ["2"]), ([1], ["1"]), ([0, 1], [])])
def test_unstable_axes_are_not_interpreted(unstable, stable):
    said = found(
        **studies.results() | {"bootstrap": replace(studies.regions(), _unstable=unstable, _unnamed={})}
    )
    assert re.findall(r"Dimension (\d) runs", said["What it shows"]) == stable
    assert f"Do not name {named(unstable)}, " in said["What it shows"]
    for heading in ("Who differs", "Groups"):
        assert re.findall(r"to dimension (\d)", said[heading]) == stable
    for trend in re.findall(r"creases (?:less strongly )?with dimensions? (\d)", said["Properties"]):
        assert trend in stable
    assert "increases in one direction" in said["Properties"]


def test_no_finding_reads_an_axis_that_the_model_leaves_free():
    name = next(name for name in studies.MODELS if name.endswith("euclid"))
    solution = studies.solution(name)
    boot = replace(studies.regions(), _axes=studies.regions()._axes.assign(swapped=0.5))
    study = Study.of(solution, studies.data())
    study = replace(study, bootstrap=boot, properties=fit_properties(solution, solution.configuration + 1))
    said = dict(findings(study, attained(study)))
    assert "increases in one direction" in said["Properties"]
    assert not re.search(r"[Dd]imensions? \d", " ".join(said.values()))


@pytest.mark.parametrize(("correlation", "explained"), [(0.9, False), (0.914, False), (0.916, True)])
def test_a_correlation_above_the_attainable_one_is_explained(correlation, explained):
    said = dict(findings(Study.of(studies.solution(), studies.data()), Attained(correlation, 0.0, 0.91)))
    assert ("can get higher" in said["Fit"]) == explained


def test_names_are_quoted_as_in_the_warnings():
    assert all(quoted([name]) == listing([name]) for name in ("Red", "Ann's", 7))


def test_a_missing_category_is_not_taken_for_one_that_is_called_none():
    solution = studies.solution()
    nuts = np.resize(["none", "some", None], len(solution.configuration))
    table = pd.DataFrame({"nuts": nuts}, solution.configuration.index)
    study = Study.of(solution, studies.data(), properties=fit_properties(solution, table))
    assert category_labels(study, "nuts")[:3] == ["none", "some", "(not given)"]


def test_a_column_that_is_the_same_for_all_subjects_is_left_out():
    solution = LikelihoodMDS(n_init=1).fit(studies.data()).solution_
    headings = tables(Study.of(solution, studies.data()))["subjects"].headings
    assert "Slope" in headings and "Distance unit" not in headings


@pytest.mark.parametrize(
    ("direction", "words"),
    [
        ((0.71, -0.7), "increases with dimension 1 and decreases with dimension 2"),
        ((-0.6, -0.8), "decreases with dimensions 1 and 2"),
        ((0.4, -0.92), "decreases with dimension 2 and increases less strongly with dimension 1"),
    ],
)
def test_a_property_is_said_to_increase_or_decrease_with_each_dimension(direction, words):
    result = studies.properties()
    result = replace(result, table=result.table.assign(dim1=direction[0], dim2=direction[1]))
    assert f"'<i>' {words} (R²" in found(properties=result)["Properties"]


@pytest.mark.parametrize("name", ["ALSCAL", "SMACOF"])
def test_an_overall_rsq_is_followed_by_each_subjects_rsq(name):
    solution = studies.solution(name)
    rsq, table = solution.subject_fit["rsq"], tables(Study.of(solution, studies.data()))["subjects"]
    assert f"explains ranges from {100 * rsq.min():.0f} %" in found(solution)["Who differs"]
    assert [bar for _, _, bar in table.rows] == list(rsq)
    assert table.headings[-1] == "RSQ"
    assert "Fit" not in table.headings


def test_alscals_table_has_weights_whose_squares_sum_to_rsq():
    table = tables(Study.of(studies.solution("ALSCAL"), studies.data()))["subjects"]
    cells = np.array([cells for _, cells, _ in table.rows], dtype=float)
    np.testing.assert_allclose((cells[:, :2] ** 2).sum(axis=1), cells[:, -1], atol=2e-3)


@pytest.mark.parametrize("similarity", [None, False])
def test_the_page_says_when_the_kind_of_the_values_was_only_assumed(similarity):
    data = Proximities(Proximities.from_profiles([X] * 2).values, similarity=similarity)
    blank = [Picture("configuration", (1, 2), 1, "", b"")]
    html = page(Study.of(studies.planted(X), data), blank, Fonts([], []), "", Images())
    assert ("assumed to be dissimilarities" in html) == (similarity is None)


def test_the_methods_say_how_dissimilarities_were_derived(tmp_path):
    np.save(tmp_path / "sheets.npy", np.hstack([X, X]))
    gap = np.where(X == 3, np.nan, X)
    for data, words in [
        (Proximities.from_sorting(pd.DataFrame({"s0": list("xxyy"), "s1": list("xyxy")})), "coded as 0 for"),
        (read(tmp_path / "sheets.npy", layout="napping"), "Euclidean distances between objects on each"),
        (Proximities.from_profiles([X, X]), "Euclidean distances between the objects’ profiles"),
        (studies.quietly(Proximities.from_profiles, [X, gap]), "distances between the objects’ profiles"),
    ]:
        assert words in methods(Study.of(studies.planted(X), data))
    assert "Euclidean distances" not in methods(Study.of(studies.solution(), studies.data()))


def test_a_nearly_perfect_fit_is_not_rounded_to_perfect():
    assert [share(value, 1)[:-2] for value in (0.99999, 1.0, -1e-9)] == ["99.9", "100.0", "0.0"]
    assert share(0.998) == share(0.998, 1)


@pytest.mark.parametrize("name", studies.MODELS)
def test_the_parts_of_the_dimensions_add_up_to_the_stated_fit_or_to_one(name):
    whole = Study.of(studies.solution(name), studies.data())
    table = tables(whole)["dimensions"]
    total = sum(float(cells[0]) for _, cells, _ in table.rows)
    stated = float(re.search(r"([\d.]+)\s%", methods(whole))[1]) / 100
    assert total == pytest.approx({"Importance": stated, "Share": 1}[table.headings[0]], abs=1e-3)
    assert (table.headings[0] == "Share") == name.startswith("SMACOF")


def test_the_methods_say_what_was_held_out_and_count_no_iterations_that_were_not_made():
    data = Proximities.from_profiles(np.random.default_rng(0).standard_normal((6, 10, 3)))
    model = studies.quietly(INDSCAL(model="euclid").fit, data)
    text = methods(
        Study.of(model.solution_, data, scan=studies.quietly(scan_dimensions, model, data, dims=[2]))
    )
    assert "over each subject's objects" in text and "over pairs" not in text
    assert "without iterating" in text and "0 iterations" not in text
    assert "over pairs" in methods(
        Study.of(studies.solution(), studies.data(), scan=studies.results()["scan"])
    )


@pytest.mark.parametrize(
    ("W", "words"),
    [
        (np.ones((12, 2)), "do not fix the axes"),
        (np.array([[1, 3]] + [[1, 0.01]] * 11), "belongs to one subject"),
    ],
)
@pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
def test_an_axis_that_fails_a_check_is_not_named(W, words):
    rng = np.random.default_rng([3, 0])
    data = Design(14, 12, (1, 1), noise=0.1).draw(rng, W)[0]
    solution = INDSCAL(n_init=2).fit(data).solution_
    conclusion = conclude(Study.of(solution, data, checks=True))
    shown = dict(conclusion.findings)["What it shows"]
    assert words in shown and words not in " ".join(conclusion.warnings)
    assert "Dimension 2 runs" not in shown
    assert "Dimension 2 runs" in found(solution, data)["What it shows"]


def test_the_methods_give_the_noise_ceiling_and_a_sparse_design():
    words = "was {:.2f} to {:.2f}."
    assert words.format(*agreement(studies.data()).ceiling) in methods(
        Study.of(studies.solution(), studies.data())
    )
    sparse = simulate(24, 30, missing=0.8)[0]
    fit, alike = studies.quietly(SMACOF(n_init=1, max_iter=5).fit, sparse).solution_, agreement(sparse)
    text = methods(Study.of(fit, sparse))
    assert words.format(*alike.ceiling) in text
    assert f"of the 276 pairs, and there were {len(sparse.to_long().dropna()):,} values" in text
    assert f"'{alike.table['lower'].idxmin()}'" in found(fit, sparse)["Who differs"]


@pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
def test_the_methods_count_missing_pairs_rows_left_out_and_people(tmp_path):
    table = simulate(8, 4)[0].to_long().assign(block="main")
    table.loc[[0, 40, 70], "block"] = "practice"
    table.to_csv(tmp_path / "a.csv", index=False)
    data = read(tmp_path / "a.csv", where={"block": "main"})
    text = methods(Study.of(SMACOF(n_init=1).fit(data).solution_, data, person=list("aabc")))
    for words in "missing for 3 of the 112 pairs", "and left out 3.", "the 4 came from 3 people":
        assert words in text


def test_the_methods_give_the_seed_of_the_bootstrap():
    boot = studies.quietly(bootstrap, studies.model(), studies.data(), n_resamples=5, random_state=7)
    assert "of the 8 subjects (seed 7)" in methods(
        Study.of(studies.solution(), studies.data(), bootstrap=boot)
    )


def test_the_page_explains_weirdness():
    maps = [Picture("configuration", (1, 2), 1, "", b""), Picture("configuration-3-4", (3, 4), 1, "", b"")]
    html = page(Study.of(studies.solution("ALSCAL", 4), studies.data(4)), maps, Fonts([], []), "", Images())
    assert "Weirdness is 0 for" in html


@pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
def test_the_people_of_a_result_reach_the_checks_and_the_ceiling():
    W, person = np.array([[1, 3]] * 2 + [[1, 0.01]] * 10), np.arange(12) // 2
    data = Design(14, 12, (1, 1), noise=0.1).draw(np.random.default_rng(3), W)[0]
    model = INDSCAL(n_init=2).fit(data)
    scan = scan_dimensions(model, data, dims=[1], hold_out="subjects", person=person)
    said = found(model.solution_, data, scan=scan, checks=True)
    assert "belongs to one person" in said["What it shows"]
    assert f"was {agreement(data, person=person).ceiling[0]:.2f} to" in methods(
        Study.of(model.solution_, data, scan=scan)
    )
    assert "held-out people" in said["How many dimensions"]
    assert "belongs to" not in found(model.solution_, data, checks=True)["What it shows"]
    assert "from a different person" in methods(Study.of(model.solution_, data))


def test_weighted_cells_get_no_ceiling_and_one_warning():
    values = simulate(8, 4)[0].values
    data = Proximities(values, weights=1 + values)
    fit = studies.quietly(SMACOF(n_init=1, max_iter=5).fit, data).solution_
    assert "not known, as it would ignore the weights" in found(fit, data)["Fit"]
    with pytest.warns(UserWarning, match="weights of the cells") as caught:
        agreement(data)
    assert len(caught) == 1


def test_the_methods_leave_out_the_log_of_the_reader(tmp_path):
    simulate(8, 4)[0].to_long().rename(columns={"subject": "judge"}).to_csv(tmp_path / "a.csv", index=False)
    data = read(tmp_path / "a.csv")
    assert "Columns read" in " ".join(data.notes)
    assert "Columns read" not in methods(Study.of(INDSCAL(n_init=1).fit(data).solution_, data))


@pytest.mark.parametrize("n_components", ["auto", 2])
def test_the_methods_say_whether_the_dimensions_were_chosen(n_components):
    analysis = fit(simulate(8, 6, noise=0.1)[0], n_components=n_components)
    text = methods(Study.of(analysis.solution, analysis.data, analysis=analysis))
    assert ("predicted held-out answers" in text) == (n_components == "auto")
