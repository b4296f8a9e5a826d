import numpy as np
import pytest

from pyindscal import INDSCAL, Proximities
from pyindscal._numerics import compiled


@pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
@pytest.mark.parametrize("fewest_objects", [8, 2])
@pytest.mark.parametrize(("n", "p"), [(9, 4), (40, 2)])
def test_plain_and_compiled_fits_agree(n, p, fewest_objects, monkeypatch):
    rng = np.random.default_rng(0)
    tables = rng.standard_normal((n, 2)) @ rng.standard_normal((6, 2, p)) + rng.normal(0, 0.3, (6, n, p))
    tables[0, [0, 3]] = tables[2, fewest_objects:] = np.nan
    data, fits = Proximities.from_profiles(tables), []
    for load_seconds in np.inf, 0.0:
        monkeypatch.setattr(compiled, "LOAD_SECONDS", load_seconds)
        fits.append(INDSCAL(n_init=1).fit(data))
    plain, quick = fits
    assert quick.solution_.loss == pytest.approx(plain.solution_.loss, rel=1e-9)
    np.testing.assert_allclose(quick.embedding_, plain.embedding_, atol=1e-5)
    settled = slice(None) if fewest_objects > 2 else [0, 1, 3, 4, 5]  # one distance cannot settle two weights
    np.testing.assert_allclose(quick.weights_[settled], plain.weights_[settled], atol=1e-5)
