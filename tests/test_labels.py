"""Every argument that takes a table gives the same result under any relabelling or reordering."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import pyindscal
from pyindscal import ALSCAL, INDSCAL, SMACOF, InputError, Preferences, Proximities, Solution, Unfolding
from pyindscal._cli import app

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")

N = 7  # objects, and subjects too, so that one kind of table serves both
_rng = np.random.default_rng(3)
X, W = _rng.standard_normal((N, 2)), _rng.uniform(0.2, 1.8, (N, 2))
_noise = _rng.normal(0, 0.1, (N, N, N))
ASYMMETRIC = np.sqrt((W[:, None, None] * (X[:, None] - X) ** 2).sum(axis=-1)) * np.exp(_noise)
D = (ASYMMETRIC + ASYMMETRIC.mT) / 2
PEOPLE = _rng.standard_normal((N, 2))
LIKING = np.linalg.norm(PEOPLE[:, None] - X, axis=2) * np.exp(_noise[0])
CELL_WEIGHTS = np.exp(5 * (_noise[1] + _noise[1].T))
GROUPS, PERSON = np.array(list("aabbbab")), np.array(list("pqprsqt"))
QUICK = {"n_init": 1, "max_iter": 3}

LABELS = [list(range(1, N + 1)), list(range(N)), list(range(10, 10 * N + 1, 10)), list("gfedcba")]


class Plain:
    """Gives data and tables as arrays, which leaves nothing to match."""

    labels = None

    def rows(self, values):
        return values

    def column(self, values):
        return list(values)

    def square(self, values):
        return values

    def stack(self, values):
        return values

    def wide(self, values):
        return values

    def proximities(self, values=D, **options):
        return Proximities(
            values, objects=self.labels, subjects=self.labels, layout="subjects-first", **options
        )

    def preferences(self):
        return Preferences(LIKING, rows=self.labels, columns=self.labels)


class Labelled(Plain):
    """Gives the data these labels, and every table the same ones in another order."""

    def __init__(self, labels, order):
        self.labels, self.order = labels, order
        shown = [labels[i] for i in order]
        # pandas holds a run of whole numbers as a RangeIndex. Unnamed, a run from 0 is no labels.
        is_run = shown in LABELS[:2]
        index = pd.RangeIndex(shown[0], shown[0] + N) if is_run else pd.Index(shown)
        self.index = index.rename("id") if shown == LABELS[1] else index

    def rows(self, values):
        return pd.DataFrame(values[self.order], self.index)

    def column(self, values):
        return pd.Series(values[self.order], self.index)

    def square(self, values):
        return pd.DataFrame(values[np.ix_(self.order, self.order)], self.index, self.index)

    def stack(self, values):
        return {self.labels[k]: self.square(values[k]) for k in self.order}

    wide = square


def given_as(estimator, option, values, data="proximities", **options):
    def call(form):
        model = estimator(**QUICK, **options, **{option: form.rows(values)})
        made = form.proximities(ASYMMETRIC) if data == "asymmetric" else getattr(form, data)()
        return np.append(model.fit(made).embedding_, model.solution_.loss)

    return call


def fit_of(form):
    return INDSCAL(n_init=1).fit(form.proximities())


def unfolding_of(form):
    return Unfolding(**QUICK).fit(form.preferences())


def after_saving(form, folder):
    fit_of(form).solution_.save(folder / "solution.json")
    return Solution.load(folder / "solution.json").residuals(form.stack(D))["residual"]


SOME = np.where(np.arange(N)[:, None] < 3, 1.0, np.nan)
CALLS = {
    "INDSCAL init": given_as(INDSCAL, "init", PEOPLE),
    "SMACOF init": given_as(SMACOF, "init", PEOPLE),
    "SMACOF fixed": given_as(SMACOF, "fixed", X * SOME),
    "SMACOF constraint": given_as(SMACOF, "constraint", X),
    "ALSCAL fixed": given_as(ALSCAL, "fixed", X * SOME),
    "ALSCAL init_weights": given_as(ALSCAL, "init_weights", W),
    "ALSCAL fixed_weights": given_as(ALSCAL, "fixed_weights", W * SOME),
    "ALSCAL init_stimulus_weights": given_as(ALSCAL, "init_stimulus_weights", W, "asymmetric", model="ascal"),
    "ALSCAL fixed_stimulus_weights": given_as(
        ALSCAL, "fixed_stimulus_weights", W, "asymmetric", model="ascal"
    ),
    "ALSCAL init_ideal_points": given_as(ALSCAL, "init_ideal_points", PEOPLE, "preferences"),
    "ALSCAL fixed_ideal_points": given_as(ALSCAL, "fixed_ideal_points", PEOPLE, "preferences"),
    "Unfolding init": given_as(Unfolding, "init", X, "preferences"),
    "Unfolding fixed": given_as(Unfolding, "fixed", X * SOME, "preferences"),
    "weights of cells": lambda form: form.proximities(weights=form.square(CELL_WEIGHTS)).weights,
    "weights by subject": lambda form: form.proximities(weights=form.stack(D + 1)).weights,
    "transform": lambda form: fit_of(form).transform(form.square(D[2])),
    "transform of an array": lambda form: fit_of(form).transform(D[2]),
    "score of an array": lambda form: fit_of(form).score(D[:3]),
    "residuals": lambda form: fit_of(form).solution_.residuals(form.stack(D))["residual"],
    "residuals of an array": lambda form: fit_of(form).solution_.residuals(list(D))["residual"],
    "new people": lambda form: np.sort(unfolding_of(form).transform(form.wide(LIKING)), axis=0),
    "new people in an array": lambda form: unfolding_of(form).transform(LIKING),
    "residuals of people": lambda form: unfolding_of(form).solution_.residuals(form.wide(LIKING))["residual"],
    "groups": lambda form: pyindscal.compare_groups(fit_of(form).solution_, form.column(GROUPS)).pvalue,
    "structures": lambda form: pyindscal.compare_structures(form.proximities(), form.column(GROUPS)).pvalue,
    "variables": lambda form: pyindscal.relate_weights(fit_of(form).solution_, form.rows(W)).table,
    "properties": lambda form: pyindscal.fit_properties(fit_of(form).solution_, form.rows(X)).table,
    "procrustes": lambda form: pyindscal.procrustes(fit_of(form).solution_, form.rows(X)).table,
    "person": lambda form: (
        pyindscal.bootstrap(fit_of(form), form.stack(D), n_resamples=3, person=form.column(PERSON)).samples
    ),
}


@cache
def expected(name):
    return np.asarray(CALLS[name](Plain()))


@st.composite
def forms(draw):
    labels = draw(st.permutations(draw(st.sampled_from(LABELS))))
    rising = sorted(range(N), key=labels.__getitem__)
    return Labelled(labels, draw(st.just(rising) | st.permutations(range(N))))


@pytest.mark.parametrize("name", CALLS)
@settings(max_examples=6)
@given(form=forms())
def test_any_labels_in_any_order_give_the_result_of_arrays(name, form):
    np.testing.assert_allclose(np.asarray(CALLS[name](form)), expected(name), atol=1e-7)


SHUFFLED = [4, 1, 7, 3, 6, 2, 5]


@pytest.mark.parametrize("name", CALLS)
def test_an_index_that_runs_from_1_is_labels(name):
    form = Labelled(SHUFFLED, np.argsort(SHUFFLED).tolist())
    assert isinstance(form.index, pd.RangeIndex)
    np.testing.assert_allclose(np.asarray(CALLS[name](form)), expected(name), atol=1e-7)


def test_a_saved_solution_knows_whether_its_numbers_are_labels(tmp_path):
    in_order = Labelled(LABELS[0], np.argsort(SHUFFLED).tolist())
    np.testing.assert_allclose(after_saving(in_order, tmp_path), expected("residuals"), atol=1e-7)
    with pytest.raises(InputError, match="does not have the same"):
        Solution.load(tmp_path / "solution.json").residuals(Labelled(LABELS[3], range(N)).proximities())
    after_saving(Plain(), tmp_path)
    named = Solution.load(tmp_path / "solution.json").residuals(Labelled(LABELS[3], range(N)).proximities())
    np.testing.assert_allclose(named["residual"], expected("residuals"), atol=1e-7)


@pytest.mark.parametrize("columns", [slice(1, None), slice(None, None, -1), slice(None, None, 2)])
def test_preferences_keep_numbered_items_and_people(columns):
    table = pd.DataFrame(LIKING, range(1, N + 1), range(1, N + 1)).iloc[columns, columns]
    data = Preferences(table)
    assert data.columns == data.rows == tuple(map(str, table.columns))


def test_a_named_index_from_0_is_labels():
    index = pd.RangeIndex(N, name="item")
    assert Proximities(pd.DataFrame(D[0], index, index)).objects == tuple(map(str, range(N)))


def test_columns_named_as_dimensions_are_matched_by_name():
    table = pd.DataFrame(X * SOME, columns=["dim1", "dim2"])
    held = SMACOF(fixed=table[["dim2", "dim1"]], **QUICK).fit(Plain().proximities())
    assert np.array_equal(held.embedding_[:3], X[:3])


class TestWhatIsUnclearStops:
    from_zero = Labelled([label - 1 for label in SHUFFLED], range(N))

    @pytest.mark.parametrize(
        "call",
        [
            lambda form: SMACOF(fixed=pd.DataFrame(X)).fit(form.proximities()),
            lambda form: fit_of(form).transform(pd.DataFrame(D[0])),
            lambda form: pyindscal.fit_properties(fit_of(form).solution_, pd.DataFrame(X)),
            lambda form: pyindscal.compare_groups(fit_of(form).solution_, pd.Series(GROUPS)),
            lambda form: pyindscal.procrustes(pd.DataFrame(X), fit_of(form).solution_),
        ],
    )
    def test_a_default_index_beside_labels_that_count_from_0(self, call):
        with pytest.raises(InputError, match="default index"):
            call(self.from_zero)

    def test_shuffled_numbers_beside_a_fit_without_labels(self):
        model, data = fit_of(Plain()), Labelled(SHUFFLED, range(N)).proximities()
        for call in (model.score, model.solution_.residuals):
            with pytest.raises(InputError, match="by number or by position"):
                call(data)

    def test_unless_the_values_show_that_the_numbers_are_the_fits(self):
        table = Plain().proximities().to_long().sample(frac=1, random_state=0)
        residuals = fit_of(Plain()).solution_.residuals(Proximities.from_long(table))
        np.testing.assert_allclose(residuals["residual"], expected("residuals"), atol=1e-12)

    def test_rows_picked_from_a_default_index_beside_objects_without_labels(self):
        with pytest.raises(InputError, match="row numbers"):
            SMACOF(fixed=pd.DataFrame(X).iloc[2:5]).fit(Plain().proximities())
        held = SMACOF(fixed=pd.DataFrame(X[2:5], ["3", "4", "5"]), **QUICK).fit(Plain().proximities())
        assert np.array_equal(held.embedding_[2:5], X[2:5])

    def test_a_labelled_start_for_objects_without_labels(self):
        with pytest.raises(InputError, match="objects have no labels"):
            INDSCAL(init=pd.DataFrame(X, LABELS[3])).fit(Plain().proximities())

    @pytest.mark.parametrize("rows", [slice(1, None), slice(None, None, -1)])
    def test_what_is_left_of_a_default_index_beside_a_fit_without_labels(self, rows):
        with pytest.raises(InputError, match="by number or by position"):
            fit_of(Plain()).score(pd.DataFrame(D[0]).iloc[rows, rows])
        with pytest.raises(InputError, match="by number or by position"):
            unfolding_of(Plain()).transform(pd.DataFrame(LIKING).iloc[:, rows])

    def test_the_same_in_a_file(self, tmp_path):
        np.save(tmp_path / "data.npy", D[:4])
        pd.DataFrame(X, columns=["dim1", "dim2"]).iloc[1:4].to_csv(tmp_path / "fixed.csv")
        flags = ["--method", "smacof", "--fixed", str(tmp_path / "fixed.csv")]
        result = CliRunner().invoke(app, ["fit", str(tmp_path / "data.npy"), *flags])
        assert result.exit_code == 2
        assert "row numbers" in result.output
