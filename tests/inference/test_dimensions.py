import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.stats import rankdata, zscore
from sklearn.base import clone

from benchmarks.studies import Design
from pyindscal import (
    ALSCAL,
    INDSCAL,
    SMACOF,
    InputError,
    Proximities,
    PyindscalWarning,
    read,
    scan_dimensions,
)
from pyindscal._inference import validation
from pyindscal._inference.design import Folds
from pyindscal._inference.prediction import Target
from tests import planted
from tests.inference.studies import awkward, each_model, labelled, study

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")


@each_model
def test_a_second_dimension_predicts_similarities_with_gaps_better(model):
    model = clone(model).set_params(tol=1e-3)
    scan = scan_dimensions(model, awkward(), dims=[2, 1])
    assert scan.best == 2
    assert list(scan.table.index) == [1, 2]
    assert scan.table["loss"][2] == pytest.approx(model.fit(awkward()).solution_.loss, rel=1e-12)


@pytest.mark.parametrize(
    "model", [SMACOF(level="ordinal", n_init=1, tol=1e-4), ALSCAL(n_init=1, tol=1e-4)], ids=str
)
def test_an_ordinal_fit_cannot_bend_the_target_towards_a_surplus_dimension(model):
    values = planted.noisy(n=12, m=8, noise=0.15)
    scan = scan_dimensions(model, values**3, dims=[2, 4])
    assert scan.best == 2
    assert scan.table["loss"][4] < scan.table["loss"][2]


def test_categories_are_ranked_as_the_fit_orders_them():
    classes = np.digitize(study(n=12, noise=0.03).values, [1.1, 1.8, 2.5])
    data = labelled(np.array([3.0, 1, 4, 2])[classes] * (1 - np.eye(12)))
    solution = ALSCAL(level="nominal", init=planted.truth(12)[0], tol=1e-4).fit(data).solution_
    pairs = ~np.tri(12, dtype=bool)
    wanted = zscore(rankdata(classes[:, pairs], axis=1), axis=1)
    assert_allclose(Target.of([solution], data).values, wanted.ravel())


def test_exact_data_of_one_subject_though_a_folds_first_start_is_trapped():
    scan = scan_dimensions(SMACOF(model="euclid", max_iter=100), study(n=12, m=1, noise=0), dims=[2, 3])
    assert scan.best == 2
    assert scan.table["error"][2] < 1e-8  # this deal holds out neither the least distance nor the greatest


def noise(kind):
    rng = np.random.default_rng(0)
    if kind == "sorting":
        return Proximities.from_sorting(rng.integers(4, size=(10, 12)))
    if kind == "napping":
        return Proximities.from_profiles(rng.random((8, 10, 2)))
    values = (
        np.triu(1 + rng.random((6, 9, 9)), 1) * np.arange(1, 7)[:, None, None]
    )  # each has their own scale
    return values + values.mT


@pytest.mark.parametrize(
    ("model", "kind"),
    [
        (INDSCAL(), "sorting"),
        (INDSCAL(), "napping"),
        (SMACOF(), "ratings"),
        (SMACOF(level="interval"), "ratings"),
        (SMACOF(level="ordinal"), "ratings"),
        (ALSCAL(level="ratio", conditionality="unconditional"), "ratings"),
    ],
    ids=str,
)
def test_noise_has_no_dimensions(model, kind):
    with pytest.warns(PyindscalWarning, match="better than having no map"):
        scan = scan_dimensions(model.set_params(n_init=1, tol=1e-3), noise(kind), dims=[1, 3])
    assert scan.best == 1
    assert scan.table["error"].min() > 0.95
    assert "no map is supported" in scan.summary()
    assert "no map" in repr(scan)


def test_no_more_dimensions_are_advised_for_noise(monkeypatch):
    """Even if the last candidate is clearly the least bad."""
    whole = validation._held_out

    def worse_in_one_dimension(scheme, task):
        squares, converged = whole(scheme, task)
        return squares * (3 if task[0].n_components == 1 else 1), converged

    monkeypatch.setattr(validation, "_held_out", worse_in_one_dimension)
    scan = scan_dimensions(INDSCAL(n_init=1, tol=1e-3), noise("napping"), dims=[1, 2])
    assert scan.best == 2
    assert "having no map" in scan.to_dict()["warnings"][-1]
    assert "Try more" not in scan.summary()


@pytest.mark.parametrize("level", ["ratio", "interval", "ordinal"])
def test_a_weak_map_beats_no_map_at_every_level(level):
    scan = scan_dimensions(SMACOF(level=level, n_init=1, tol=1e-3), study(n=12, m=12, noise=0.8), dims=[2])
    assert 0.6 < scan.table["error"].item() < 1
    assert "no map" not in " ".join(scan.to_dict()["warnings"])


def test_an_additive_constant_is_no_dimension():
    values = (study(n=12, noise=0.1).values + 2) * (1 - np.eye(12))
    assert scan_dimensions(INDSCAL(n_init=1, tol=1e-4), values, dims=[1, 2, 4]).best == 2


@pytest.mark.parametrize("level", ["ratio", "interval", "ordinal"])
def test_a_prediction_is_the_mean_without_a_map_and_never_leaves_the_range(level):
    data = study(m=2)
    target = Target.of([SMACOF(level=level, n_init=1, tol=1e-2).fit(data).solution_], data)
    held, d = np.arange(72) == 0, target.cells.observed
    y, known = target.values[0], target.values[1:36]
    for distances, wanted in [
        (np.ones(72), known.mean()),
        (100 - d, known.mean()),
        (np.where(held, 1e6, d), known.max()),
    ]:
        assert y - target.errors(distances, held)[0] == pytest.approx(wanted, abs=0.02)


@pytest.mark.parametrize("name", ["helm.csv", "wine_napping.csv"])
def test_helms_colours_and_the_wines_have_two_dimensions(shared, name):
    scan = scan_dimensions(INDSCAL(n_init=1), read(shared / "data" / name), dims=[1, 2, 4])
    assert scan.best == 2
    assert scan.table["error"].max() < 2


@pytest.mark.parametrize(
    ("level", "transform"),
    [("ratio", lambda d: 3 * d), ("interval", lambda d: 3 * d + 5), ("ordinal", np.exp)],
)
def test_true_distances_predict_the_data_at_their_level(level, transform):
    d = study(n=20, m=2, noise=0).values
    data = labelled(transform(d) * (1 - np.eye(20)))
    target = Target.of([SMACOF(level=level, n_init=1, tol=1e-2).fit(data).solution_], data)
    held = np.isnan(planted.with_gaps(d, 0.1))
    kept = np.where(held | (d == 0), np.nan, d)
    held &= (d > np.nanmin(kept, axis=(1, 2), keepdims=True)) & (
        d < np.nanmax(kept, axis=(1, 2), keepdims=True)
    )
    d, other, held = (values[target.cells[:3]] for values in (d, d[::-1], held))
    assert_allclose(target.errors(d, held), 0, atol=0.04 if level == "ordinal" else 1e-12)  # two ranks
    assert np.abs(target.errors(other, held)[held]).mean() > 0.05


def dealt(data):
    cells = SMACOF(n_init=1, tol=0.1).fit(data).solution_._cells(data)
    return cells, Folds.deal(cells, data, 10, np.random.default_rng(0))


@pytest.mark.parametrize("missing", [0.4, 0.7])
def test_folds_are_even_and_leave_the_objects_linked(missing):
    cells, folds = dealt(labelled(planted.with_gaps(20 - planted.noisy(m=7), missing), similarity=True))
    kept = folds.of_unit < 0
    assert np.ptp(np.bincount(folds.of_unit[~kept])) <= 1
    assert (
        connected_components(coo_array((np.ones(kept.sum()), (cells.i[kept], cells.j[kept])), (9, 9)))[0] == 1
    )
    for k in range(7):
        assert np.ptp(np.bincount(folds.of_unit[~kept & (cells.k == k)], minlength=10)) <= 1
        assert cells.observed[kept & (cells.k == k)].max() == cells.observed[cells.k == k].max()


def test_a_subjects_misplaced_points_are_no_dimension():
    X, W = planted.truth(n=10, m=11)
    tables = X * np.sqrt(W)[:, None] + 0.3 * np.random.default_rng(0).standard_normal((11, 10, 2))
    data = Proximities.from_profiles(tables)
    assert scan_dimensions(INDSCAL(n_init=1, tol=1e-4), data, dims=[1, 2, 4]).best == 2


def test_a_sorting_is_dealt_by_objects_but_no_subject_is_left_with_one_pile():
    piles = np.random.default_rng(0).integers(3, size=(8, 6))
    piles[:, 0] = [1] + [0] * 7
    data = Proximities.from_sorting(piles)
    assert np.flatnonzero(dealt(data)[1].of_unit < 0).tolist() == [0]
    assert not dealt(data[1])[1].holds_objects


def test_the_default_range_is_cut_to_the_objects_and_a_given_one_is_not():
    data, model = study(n=4, m=8), INDSCAL(n_init=1, tol=1e-3)
    assert list(scan_dimensions(model, data).table.index) == [1, 2, 3]
    with pytest.raises(InputError, match="4 objects span 3 dimensions"):
        scan_dimensions(model, data, dims=[2, 4])


def test_a_choice_at_the_end_of_the_range_is_flagged():
    with pytest.warns(PyindscalWarning, match="largest that was tried"):
        scan_dimensions(INDSCAL(n_init=1), study(), dims=[1, 2])


@pytest.mark.parametrize("dims", [3, "1-5", [], [0, 1], [1.5], range(1, 10**12)], ids=str)
def test_bad_dims(dims):
    with pytest.raises(InputError, match="dims"):
        scan_dimensions(INDSCAL(), study(), dims=dims)


def test_too_few_pairs():
    with pytest.raises(InputError, match="Too few pairs can be held out: 6"):
        scan_dimensions(INDSCAL(n_init=1), study(n=4, m=2))


def strangers(m=6):
    design, rng = Design(14, m), np.random.default_rng(0)
    return design.data(rng, np.array([design.map(rng) for _ in range(m)]))


def test_private_structure_predicts_held_out_pairs_but_not_new_subjects():
    model = INDSCAL(n_init=1, tol=1e-4)
    by_pairs = scan_dimensions(model, strangers(), dims=[1, 4])
    assert by_pairs.table["error"].min() < 0.8
    assert "private and not shared" in by_pairs._warnings[-1]
    assert "Try more" not in by_pairs.summary()
    assert scan_dimensions(model, strangers(), dims=[1, 4], hold_out="subjects").table["error"].min() > 0.93


def test_a_dimension_of_one_subject_is_called_private():
    W = np.column_stack([np.ones(6), [2, 0, 0, 0, 0, 0]])
    data = Design(14, 6, (1, 1), noise=0.05).draw(np.random.default_rng(0), W)[0]
    assert "dimension 2 to '1'" in " ".join(scan_dimensions(INDSCAL(n_init=1), data, dims=[1, 2])._warnings)


@pytest.mark.parametrize("hold_out", ["pairs", "objects", "subjects"])
@pytest.mark.parametrize("kind", [INDSCAL, SMACOF])
def test_every_kind_of_fold_finds_the_planted_number(kind, hold_out):
    scan = scan_dimensions(kind(n_init=1, tol=1e-4), study(n=12, m=5), dims=[1, 2, 3], hold_out=hold_out)
    assert (scan.best, scan.to_dict()["warnings"]) == (2, [])
    assert hold_out in scan._scores.held_out


@pytest.mark.parametrize(
    ("hold_out", "words"), [("objects", "cannot be held"), ("subjects", "at least 3"), ("rows", "one of")]
)
def test_folds_that_cannot_be_made(hold_out, words):
    with pytest.raises(InputError, match=words):
        scan_dimensions(INDSCAL(), study(m=1), dims=[1], hold_out=hold_out)
