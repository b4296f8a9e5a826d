import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyindscal import INDSCAL, Proximities, PyindscalWarning, permutation_test
from pyindscal._inference.permutation import _shuffle
from pyindscal._methods.indscal.complete import CompleteProblem
from tests import planted
from tests.inference.studies import awkward, each_model, labelled, study


@each_model
def test_shared_structure_gets_the_smallest_p(model):
    result = permutation_test(model, awkward(), n_permutations=3)
    assert result.pvalue == 1 / 4
    assert result.table["shuffled_min"].item() > 1.5 * result.table["observed"].item()


def test_real_and_shuffled_data_get_the_same_search(monkeypatch):
    data, seen, search = study(), [], CompleteProblem.search
    model = INDSCAL(n_init=3, init=planted.truth()[0]).fit(data)

    def watched(problem, given):
        seen.append((given.n_init, given.init, problem.limits))
        return search(problem, given)

    monkeypatch.setattr(CompleteProblem, "search", watched)
    result = permutation_test(model, data, n_permutations=4)
    assert seen == [(3, None, seen[0][2])] * 5
    assert result.table["observed"].item() == pytest.approx(model.solution_.loss, rel=1e-5)


def test_a_shuffle_relabels_each_subjects_objects_whether_profiles_or_not():
    rng = np.random.default_rng(0)
    data, orders = Proximities.from_profiles(rng.random((3, 5, 2))), rng.random((3, 5)).argsort(axis=1)
    assert "values" not in vars(data._storage.reordered(orders))
    wanted = [matrix[np.ix_(order, order)] for matrix, order in zip(data.values, orders, strict=True)]
    assert_allclose(data._storage.reordered(orders).values, wanted)
    assert_allclose(Proximities(data.values)._storage.reordered(orders).values, wanted)


@pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
def test_data_that_shuffling_leaves_as_they_are_have_p_1():
    assert permutation_test(INDSCAL(), np.tile(1 - np.eye(5), (3, 1, 1)), n_permutations=9).pvalue == 1


def test_shuffles_that_unlink_the_objects_are_drawn_again():
    values = planted.noisy(n=8, m=2)
    values[0, :3] = values[0, :, :3] = values[1, -2:] = values[1, :, -2:] = np.nan
    with pytest.warns(PyindscalWarning, match="of 8 shuffles were drawn again"):
        permutation_test(INDSCAL(1), labelled(values), n_permutations=8)


def test_unconverged_fits_are_counted():
    with pytest.warns(PyindscalWarning) as caught:
        assert permutation_test(INDSCAL(max_iter=1), study(), n_permutations=5).to_dict()["unconverged"] == 5
    assert sum("5 of 5 refits" in str(w.message) for w in caught) == 1


@pytest.mark.parametrize("similarity", [False, True])
def test_the_values_of_one_matrix_are_shuffled_among_its_rated_pairs(similarity):
    D = planted.with_gaps(study(n=10, m=1).values.copy(), 0.1)
    data = Proximities(9 - D if similarity else D, similarity=similarity)
    shuffled = _shuffle(data, None, np.arange(len(data)), np.random.default_rng(0))[0].values
    upper = np.triu_indices(10, 1)
    before, after = data.values[0][upper], shuffled[0][upper]
    np.testing.assert_array_equal(np.isnan(before), np.isnan(after))
    np.testing.assert_array_equal(np.sort(before), np.sort(after))
    result = permutation_test(INDSCAL(level="interval", tol=1e-4), data, n_permutations=19)
    assert result.pvalue == 0.05
    assert "values shuffled" in result._finding()


def test_a_persons_matrices_are_shuffled_alike():
    """Strangers who each repeat themselves agree with nobody else."""
    rng = np.random.default_rng(1)
    data = Proximities.from_profiles(rng.standard_normal((4, 10, 2)).repeat(3, axis=0))
    assert permutation_test(INDSCAL(), data, n_permutations=19).pvalue == 0.05
    assert permutation_test(INDSCAL(), data, n_permutations=19, person=np.arange(12) // 3).pvalue > 0.05
