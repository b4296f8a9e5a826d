"""Values that are squared distances already."""

import numpy as np
import pytest

import pyindscal
from pyindscal import ALSCAL, INDSCAL, SMACOF, InputError, Proximities, PyindscalWarning, Solution

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")

D = pyindscal.simulate(7, 5)[0].values
J = np.eye(7) - 1 / 7


def with_gap(values):
    values = values.copy()
    values[1, 2, 3] = values[1, 3, 2] = np.nan
    return values


def noisy_squares():
    squares = D**2 - 0.1 * (D**2).max() * (1 - np.eye(7))
    assert squares.min() < 0
    return squares


@pytest.mark.parametrize("values", [D, with_gap(D)], ids=["complete", "gap"])
@pytest.mark.parametrize(
    ("method", "level"),
    [(INDSCAL, "ratio"), (INDSCAL, "interval"), (SMACOF, "ratio"), (ALSCAL, "ratio"), (ALSCAL, "interval")],
)
def test_squares_fit_as_their_roots_do(method, level, values, tmp_path):
    squares = Proximities(values**2, squared=True)
    plain, model = (method(level=level, n_init=1).fit(data) for data in (values, squares))
    np.testing.assert_allclose(model.embedding_, plain.embedding_, atol=1e-5)
    for new in (squares[:2], values[:2] ** 2, Proximities(values[:2], similarity=False)):
        np.testing.assert_allclose(model.transform(new), plain.transform(values[:2]), atol=1e-5)
    model.solution_.save(tmp_path / "fit.json")
    loaded, expected = Solution.load(tmp_path / "fit.json"), plain.solution_.residuals(values)
    found = loaded.residuals(values**2)
    np.testing.assert_allclose(found["residual"], expected["residual"], atol=1e-5)
    np.testing.assert_allclose(found["observed"], expected["observed"] ** 2)


def test_the_fingerprint_knows_whether_values_were_squared():
    solution = INDSCAL(n_init=1).fit(Proximities(D**2, squared=True)).solution_
    assert [solution._data(own)[1] for own in (D**2, Proximities(D), Proximities(D**2))] == [
        True,
        True,
        False,
    ]
    assert set(INDSCAL(n_init=1).fit(D).solution_.to_dict()["fingerprint"]) == {
        "similarity",
        "sums",
        "numbered",
    }


def test_negative_squares_enter_the_scalar_products_and_the_strain():
    squares = noisy_squares()
    data, B = Proximities(squares, squared=True), -0.5 * J @ squares @ J
    np.testing.assert_allclose(np.moveaxis(data.scalar_products(), 2, 0), B, atol=1e-12)
    for normalize in (True, False):
        model = INDSCAL(normalize=normalize).fit(data)
        own = B / np.linalg.norm(B, axis=(1, 2), keepdims=True) if normalize else B
        fitted = (model.embedding_ * model.weights_[:, None]) @ model.embedding_.T
        assert model.solution_.loss == pytest.approx(((own - fitted) ** 2).sum() / (own**2).sum())
        assert not [text for text in model.solution_.warnings if "are negative" in text]
        first = model.solution_.residuals(data).query("subject == '1'")
        unit = np.linalg.norm(B[0]) if normalize else 1
        np.testing.assert_allclose(first["disparity"] * first["disparity"].abs() * unit, first["observed"])


def test_with_a_gap_the_strain_is_the_least_over_the_missing_value():
    from scipy.optimize import minimize_scalar

    squares = with_gap(noisy_squares())
    model = INDSCAL(normalize=False).fit(Proximities(squares, squared=True))
    fitted = (model.embedding_ * model.weights_[:, None]) @ model.embedding_.T

    def least(target):
        return minimize_scalar(
            lambda x: ((-0.5 * J @ np.nan_to_num(squares, nan=x) @ J - target) ** 2).sum()
        ).fun

    assert model.solution_.loss == pytest.approx(least(fitted) / least(0))


@pytest.mark.parametrize("method", [SMACOF, ALSCAL])
def test_other_methods_take_negative_squares_at_any_level_but_ratio(method):
    data = Proximities(noisy_squares(), squared=True)
    with pytest.raises(InputError, match="level='interval'"):
        method(level="ratio").fit(data)
    ranked = (method(level="ordinal", n_init=2).fit(own).solution_.loss for own in (data, D))
    assert next(ranked) == pytest.approx(next(ranked), abs=1e-3)


def test_the_cutoff_is_in_the_units_given():
    cutoff = np.quantile(D[D > 0], 0.1) ** 2
    data = Proximities(D**2, squared=True)
    kept = ALSCAL(cutoff=cutoff, n_init=1).fit(data).solution_.residuals(data)
    assert len(kept) == (cutoff <= D**2).sum() // 2


def test_the_kind_travels_and_is_checked(tmp_path):
    data = Proximities(D**2, squared=True)
    data.to_long().rename(columns={"value": "correlation"}).to_csv(tmp_path / "rdm.csv", index=False)
    read = pyindscal.read(tmp_path / "rdm.csv", squared=True)
    for own in (data[:2], Proximities(data), Proximities.from_long(data.to_long(), squared=True), read):
        assert own.squared
        assert "Kind: squared distances" in str(own)
    assert "'correlation' as value" in read.notes[0]
    with pytest.raises(InputError, match="cannot go with"):
        Proximities(D, squared=True, similarity=True)
    with pytest.raises(InputError, match="True or False"):
        Proximities(D, squared="no")
    with pytest.raises(InputError, match="look like similarities"):
        Proximities(-D, squared=True)
    with pytest.warns(PyindscalWarning, match="taken as unsquared"):
        INDSCAL(n_init=1).fit(data).transform(Proximities(D**2))
    with pytest.warns(PyindscalWarning, match="down to -99"):
        INDSCAL(n_init=1).fit(Proximities(np.nan_to_num(with_gap(D**2), nan=-99), squared=True))
