"""Unfolding, against R's smacof, planted maps, and its loss worked out by other means."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.spatial import procrustes
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr
from sklearn.model_selection import cross_val_score

from pyindscal import InputError, Preferences, Proximities, PyindscalWarning, Unfolding
from pyindscal._methods.unfolding import solver
from pyindscal._methods.unfolding.penalised import Block
from tests.planted import preferences, transformation

LEVELS = ["ratio", "interval", "ordinal", "spline"]


def recovery(model, X, Y):
    return 1 - procrustes(np.vstack([X, Y]), np.vstack([model.ideal_points_, model.embedding_]))[2]


@pytest.fixture
def breakfast(shared):
    return pd.read_csv(shared / "data" / "breakfast.csv", index_col=0)


@pytest.mark.parametrize("n_init", [1, "auto"])
@pytest.mark.parametrize(
    ("level", "conditionality", "smacofs"),  # P of smacof 2.1-7's solution, at a penalty of 0.3
    [
        ("ratio", "matrix", 0.791245),
        ("interval", "row", 0.784964),
        ("ordinal", "row", 0.675879),
        ("ordinal", "matrix", 0.756983),
    ],
)
def test_breakfast_is_fitted_as_well_as_by_smacof(breakfast, level, conditionality, smacofs, n_init):
    solution = Unfolding(level=level, conditionality=conditionality, n_init=n_init).fit(breakfast).solution_
    assert solution.loss <= smacofs and solution.converged and not solution.warnings
    assert solution.statistics["distinctness"] > 0.7 and solution.statistics["spearman"] > 0.65


@pytest.mark.parametrize("penalty", [0, 1])
def test_a_result_says_so_if_all_starts_degenerate(breakfast, penalty):
    model = Unfolding(level="ordinal", conditionality="matrix", penalty=penalty, n_init=2)
    with pytest.warns(PyindscalWarning, match="Each of the 2 starts ended in a degenerate map"):
        model.fit(breakfast)


def test_degenerate_starts_are_discarded(breakfast):
    solution = Unfolding(level="ordinal", conditionality="matrix").fit(breakfast).solution_
    discarded = solution.statistics["degenerate_starts"]
    assert discarded > 0 and len(solution.start_losses) == 10 - discarded and solution.loss > 0.7


@pytest.mark.parametrize("conditionality", ["row", "matrix"])
@pytest.mark.parametrize("level", LEVELS)
def test_the_loss_is_that_of_the_residuals_and_never_rises(level, conditionality):
    table = preferences(missing=0.1)[0].round()
    solution = Unfolding(level=level, conditionality=conditionality, n_init=1).fit(table).solution_
    cells = solution.residuals(table)
    d = cdist(solution.ideal_points, solution.configuration)
    np.testing.assert_allclose(cells["fitted"], d[~np.isnan(table)])
    e, p = [], []
    for _, part in cells.groupby("subject") if conditionality == "row" else [("", cells)]:
        h, d = part.sort_values(["observed", "disparity"])[["disparity", "fitted"]].to_numpy().T
        assert h[0] >= 0 and (np.diff(h) > -1e-12).all()
        e.append(1 - (h @ d) ** 2 / (h @ h) / (d @ d))
        p.append(1 + 0.3 * h.mean() ** 2 / h.var())
    assert solution.loss == pytest.approx(np.sqrt(np.sqrt(np.mean(e)) * np.mean(p)), rel=1e-8)
    assert (np.diff(solution.history) <= 0).all() and solution.history[-1] == solution.loss
    ranks = [
        spearmanr(part["observed"], part["fitted"])[0] for _, part in cells.groupby("subject", sort=False)
    ]
    np.testing.assert_allclose(solution.subject_fit["spearman"], ranks)


@pytest.mark.parametrize("by_row", [True, False])
@pytest.mark.parametrize("level", LEVELS)
def test_a_plain_step_never_raises_the_loss(level, by_row):
    values, X, Y = preferences(missing=0.1)
    table, kappa, losses = solver.PenalisedTable(values, transformation(level), 0.3, by_row=by_row), 0.05, []
    for _ in range(20):
        misfit, X, Y = table.step(X, Y, kappa, np.arange(len(Y)) > 2 * by_row - 1)
        kappa, losses = misfit.kappa, [*losses, misfit.loss]
    assert (np.diff(losses) < 1e-12).all() and losses[-1] < losses[0]


@pytest.mark.parametrize("kappa", [0.003, 0.1])
@pytest.mark.parametrize("level", ["interval", "ordinal"])
def test_the_disparities_are_the_best_of_their_kind(level, kappa):
    values, X, Y = preferences(people=6)
    distances = cdist(X, Y)
    _, e, q = Block(values, transformation(level), by_row=True).targets(distances, kappa)
    for row, d, found in zip(values, distances, e + kappa * q, strict=True):
        basis = row[:, None] >= row if level == "ordinal" else np.column_stack([row**0, row - row.min()])

        def loss(b, basis=basis, d=d):
            h = basis @ b
            return 1 - (h @ d) ** 2 / (h @ h) / (d @ d) + kappa * h.mean() ** 2 / h.var()

        count = basis.shape[1]
        best = minimize(loss, np.ones(count), bounds=[(1e-9, None)] * count, tol=1e-13).fun
        assert found == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("level", ["interval", "spline"])
def test_exact_data_are_recovered_whatever_each_persons_scale(level):
    table, X, Y = preferences(noise=0, missing=0.1)
    assert recovery(Unfolding(level=level, n_init=2).fit(table), X, Y) > 0.9999


def test_noisy_tables_are_recovered_as_well_as_by_smacof():
    # The R² of smacof 2.1-7's unfolding(type = "interval", conditionality = "row") on the same tables
    smacofs = [0.7287, 0.8496, 0.7338, 0.7287, 0.8407, 0.793, 0.8866, 0.8896]
    tables = [preferences(people=40, items=12, noise=0.25, seed=seed) for seed in range(len(smacofs))]
    ours = [recovery(Unfolding().fit(table), X, Y) for table, X, Y in tables]
    assert np.mean(ours) >= np.mean(smacofs)


def test_scale_direction_and_order_do_not_matter():
    table = pd.DataFrame(preferences()[0]).add_prefix("item").add_prefix("person", axis=0)
    model = Unfolding(n_init=1).fit(table)
    ratings = Preferences((100 - table.mul(np.arange(1, 31), axis=0)).iloc[::-1, ::-1], similarity=True)
    turned = Unfolding(n_init=1).fit(ratings)
    np.testing.assert_allclose(turned.embedding_[::-1], model.embedding_, atol=2e-3)
    assert "Large values were taken to mean liked" in turned.solution_.summary()
    assert "Small values were taken to mean liked" in model.solution_.summary()


def test_blocks_and_processes_change_nothing(monkeypatch):
    table = preferences()[0]
    whole = Unfolding(n_init=2).fit(table)
    np.testing.assert_allclose(
        Unfolding(n_init=2, n_jobs=2).fit(table).embedding_, whole.embedding_, atol=1e-6
    )
    monkeypatch.setattr(solver, "_BLOCK_CELLS", 70)
    np.testing.assert_allclose(Unfolding(n_init=2).fit(table).embedding_, whole.embedding_, atol=1e-6)


@pytest.mark.parametrize("count", [1, 4, 10])
def test_fixed_items_stay_and_set_the_frame(count):
    table, X, Y = preferences(noise=0)
    held = pd.DataFrame(7 * Y + 3, range(1, 11)).iloc[:count].rename(str).iloc[::-1]
    model = Unfolding(fixed=held).fit(table)
    np.testing.assert_array_equal(model.embedding_[:count], 7 * Y[:count] + 3)
    assert recovery(model, X, Y) > 0.999
    if count > 2:
        np.testing.assert_allclose(model.ideal_points_, 7 * X + 3, atol=0.05)


@pytest.mark.parametrize(
    ("level", "conditionality"), [("interval", "row"), ("ordinal", "row"), ("interval", "matrix")]
)
def test_new_people_return_to_their_points_whoever_comes_with_them(breakfast, level, conditionality):
    model = Unfolding(level=level, conditionality=conditionality, n_init=1)
    model.fit(Preferences(-breakfast, similarity=True))
    placed = model.transform(-breakfast.iloc[:, ::-1])
    assert (np.linalg.norm(placed - model.ideal_points_, axis=1) < 0.01).sum() >= 39
    np.testing.assert_allclose(model.transform(-breakfast.iloc[[7, 3]]), placed[[7, 3]], atol=1e-6)


def test_the_output_keeps_a_row_for_a_person_who_was_left_out():
    table = preferences()[0]
    table[4] = 2.0
    model = Unfolding(n_init=1).set_output(transform="pandas")
    for step in (model.fit_transform, model.transform):
        with pytest.warns(PyindscalWarning, match="Left out.*'5'"):
            points = step(table)
        assert points.isna().any(axis=1).tolist() == [k == 4 for k in range(30)]
    assert model.ideal_points_.shape == (29, 2)


@pytest.mark.parametrize("kind", [np.asarray, pd.DataFrame, Preferences])
def test_cross_validation_goes_by_people(kind):
    assert (cross_val_score(Unfolding(n_init=1), kind(preferences(noise=0.05)[0]), cv=2) > 0.98).all()


def test_people_with_few_answers_are_named():
    table = preferences()[0]
    table[2, 3:] = np.nan
    with pytest.warns(PyindscalWarning, match="Too few items were answered by '3'"):
        Unfolding(n_init=1).fit(table)


@pytest.mark.parametrize(
    ("options", "change", "message"),
    [
        ({"level": "nominal"}, np.asarray, "level must be one of"),
        ({"penalty": -1}, np.asarray, "penalty must be a number"),
        ({"n_components": 10}, np.asarray, "too many"),
        ({"fixed": {"x": [0, 0]}}, np.asarray, "fixed names 'x', but the items are"),
        ({"level": "ratio"}, lambda t: t - 3, "needs values of 0 or more"),
        ({}, lambda t: t[:2], "at least 3 people"),
        ({}, lambda t: [t, t], "ALSCAL fits those"),
        ({}, lambda t: Proximities(cdist(t, t)), "These are Proximities"),
        ({}, lambda t: np.where(np.arange(10) == 3, np.nan, t), "no data for item '4'"),
        ({}, lambda t: np.where((np.arange(10) < 5) == (np.arange(30) < 15)[:, None], np.nan, t), "2 parts"),
    ],
)
def test_refusals(options, change, message):
    with pytest.raises(InputError, match=message):
        Unfolding(**options).fit(change(preferences()[0]))


@pytest.mark.parametrize("options", [{"degree": 3}, {"knots": 5}, {"ties": "secondary"}])
def test_an_option_without_effect_is_named(options):
    with pytest.warns(PyindscalWarning, match=f"{next(iter(options))}=.* has no effect without level="):
        Unfolding(n_init=1, **options).fit(preferences()[0])


@pytest.mark.filterwarnings("ignore:The ideal point")
@pytest.mark.parametrize("seed", range(4))
def test_new_people_are_placed_at_least_as_well_as_by_the_fit(seed):
    values, _, Y = preferences(seed=seed)
    model = Unfolding(fixed=Y, n_init=3).fit(values)
    block, kappa = Block(values, transformation("interval"), by_row=True), model._learnt
    placed, fitted = (
        block.targets(cdist(X, Y), kappa) for X in (model.transform(values), model.ideal_points_)
    )
    assert (placed[1] + kappa * placed[2] <= fitted[1] + kappa * fitted[2] + 1e-6).all()


def test_labelled_items_that_new_people_lack_are_unrated():
    table = pd.DataFrame(preferences()[0], columns=list("abcdefghij"))
    model, some = Unfolding(n_init=1).fit(table), table.iloc[:3, [7, 0, 2, 5, 4, 9]]
    np.testing.assert_array_equal(model.transform(some), model.transform(some.reindex(columns=table.columns)))
    with pytest.raises(InputError, match="does not have: 'z'"):
        model.transform(some.rename(columns={"a": "z"}))
    with pytest.raises(InputError, match="6 items, but there must be 10"):
        model.transform(some.to_numpy())
