"""`transform` and `score` treat each new subject as the fit treated its own, whoever else is there."""

import numpy as np
import pytest

from pyindscal import ALSCAL, INDSCAL, SMACOF, InputError, LikelihoodMDS, Proximities, PyindscalWarning
from tests import planted

D = planted.noisy(9, 6, noise=0.15) * np.sqrt(np.arange(1, 7))[:, None, None]
UNEVEN = np.concatenate([D[:5], D[5:] * np.exp(0.1 * np.random.default_rng(0).standard_normal((9, 9)))])
S = (20 - D) * (D > 0)
MODELS = [
    INDSCAL(n_init=1),
    INDSCAL(level="interval", normalize=False, n_init=1),
    SMACOF(n_init=1),
    ALSCAL(level="ratio", n_init=1),
    ALSCAL(level="interval", conditionality="unconditional", n_init=1),
    ALSCAL(conditionality="unconditional", n_init=1),
]


@pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
@pytest.mark.parametrize("model", [*MODELS, ALSCAL(algorithm="classic"), LikelihoodMDS()], ids=repr)
@pytest.mark.parametrize(
    "data", [Proximities(S, similarity=True), Proximities(UNEVEN)], ids=["alike", "uneven"]
)
def test_weights_do_not_depend_on_the_batch(model, data):
    together = model.fit(data[1:]).transform(data)
    assert np.vstack([model.transform(one) for one in data]) == pytest.approx(together, abs=1e-6)
    if model.get_params().get("algorithm") != "classic":  # which stops before its weights have settled
        assert together[1:] == pytest.approx(model.weights_, abs=1e-5)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_plain_values_are_of_the_kind_that_was_fitted(model):
    data = Proximities(S, similarity=True)
    wanted = 1 - model.fit(data).solution_.loss ** (1 if isinstance(model, INDSCAL) else 2)
    for plain in (data, S, S + 20 * np.eye(9), list(S), Proximities(S)):
        assert model.score(plain) == pytest.approx(wanted)
        assert model.solution_.residuals(plain).equals(model.solution_.residuals(data))


def test_similarities_are_subtracted_from_the_largest_in_the_fit():
    model = SMACOF(n_init=1).fit(Proximities(S, similarity=True))
    converted = Proximities((S.max() - S[5]) * (D[5] > 0), similarity=False)
    assert model.transform(S[5]) == pytest.approx(model.transform(converted))


def test_similarities_for_a_fit_of_dissimilarities_draw_a_warning():
    model, data = INDSCAL(n_init=1).fit(D), Proximities(S, similarity=True)
    with pytest.warns(PyindscalWarning, match="fit was of dissimilarities"):
        assert model.transform(data)[5:] == pytest.approx(model.transform(data[5]))


def test_on_a_common_scale_a_subject_twice_as_far_out_has_four_times_the_weights():
    model = ALSCAL(level="ratio", conditionality="unconditional", n_init=1).fit(D)
    assert model.transform(2 * D[5]) == pytest.approx(4 * model.weights_[5:], rel=1e-6)


def test_a_category_that_the_fit_never_saw_is_missing():
    rated = np.ceil(D / 2)
    model = ALSCAL(level="nominal", conditionality="unconditional", n_init=1).fit(rated)
    new, gap = rated[3].copy(), rated[3].copy()
    new[0, 1] = new[1, 0] = 1.5
    gap[0, 1] = gap[1, 0] = np.nan
    assert model.transform(new) == pytest.approx(model.transform(gap))
    with pytest.raises(InputError, match="none of the categories"):
        model.transform(rated[3] * 1.01)


def test_a_triangle_of_filler_zeros_survives_another_order_of_the_objects():
    model = SMACOF(n_init=1).fit(Proximities(D, objects=list("abcdefghi")))
    order = [4, 0, 8, 2, 6, 1, 7, 3, 5]
    mixed = Proximities(np.tril(D[:, order][:, :, order]), objects=["abcdefghi"[i] for i in order])
    assert model.transform(mixed) == pytest.approx(model.weights_, abs=1e-5)
