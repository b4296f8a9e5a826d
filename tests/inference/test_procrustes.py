import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import spatial

from pyindscal import INDSCAL, InputError, PyindscalWarning, procrustes

X, Y = np.random.default_rng(0).standard_normal((2, 9, 3))
LABELS = list("abcdefghi")


def test_the_misfit_is_scipys():
    result = procrustes(X, Y)
    _, turned, disparity = spatial.procrustes(X, Y)
    assert result.to_dict()["correlation"] ** 2 == pytest.approx(1 - disparity)
    assert_allclose(result.configuration, X.mean(axis=0) + turned * np.linalg.norm(X - X.mean(axis=0)))
    assert result.pvalue > 0.05


def test_a_copy_is_matched_by_label_through_any_similarity_transformation():
    copy = pd.DataFrame(7 + 1e100 * X @ np.linalg.qr(Y[:3])[0], LABELS).iloc[:0:-1]
    with pytest.warns(PyindscalWarning, match="only one of the maps were left out: 'a'"):
        result = procrustes(pd.DataFrame(X, LABELS), copy)
    assert_allclose(result.configuration, X[1:])
    assert_allclose(result.congruences, 1)
    assert result.pvalue < 0.001


def test_a_plane_is_found_in_a_space():
    assert list(procrustes(X[:, :2], X * [1, 1, 1e-9]).congruences.round(6)) == [1, 1]


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (Y[:5], "without labels"),
        (0 * Y, "coincide"),
        (Y * np.nan, "blanks"),
        (INDSCAL(), "solution_"),
        (pd.DataFrame(Y, list("jklmnopqr")), "in common"),
        (pd.DataFrame(Y, list("aacdefghi")), "more than one"),
    ],
)
def test_bad_maps(other, words):
    with pytest.raises(InputError, match=words):
        procrustes(pd.DataFrame(X, LABELS), other)


@pytest.mark.parametrize("size", [1, 100])
def test_an_extra_dimension_takes_nothing_from_a_map(size):
    wider = X * [1, 1, size] @ np.linalg.qr(Y[:3])[0]
    result = procrustes(X[:, :2], wider)
    assert "100.0 %" in result.summary()
    assert_allclose(result.table["distance"], 0, atol=1e-6)
    line = procrustes(Y[:, 0], wider).to_dict()["correlation"]  # for a line, this is a multiple regression
    design = np.column_stack([X, np.ones(9)])
    assert line == pytest.approx(np.corrcoef(Y[:, 0], design @ np.linalg.lstsq(design, Y[:, 0])[0])[0, 1])
