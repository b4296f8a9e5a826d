"""The options that a solution keeps give the same fit again, also after it was saved and loaded."""

import numpy as np
import pandas as pd
import pytest

import pyindscal
from pyindscal import ALSCAL, INDSCAL, SMACOF, LikelihoodMDS, Preferences, Proximities, Solution, Unfolding
from tests.planted import distances, preferences, truth, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")

OBJECTS, SUBJECTS, PEOPLE = list("gcafbde"), list("zxyw"), [f"p{i}" for i in range(8, 0, -1)]
X, W = truth(n=7, m=4)
D = distances(X, W, noise=0.1)
V = np.random.default_rng(1).uniform(0.5, 1.5, X.shape)
TABLE, IDEALS, _ = preferences(8, 7)


def labelled(values, **kind):
    return Proximities(values, objects=OBJECTS, subjects=SUBJECTS[: len(values)], **kind)


FRAME = pd.DataFrame(TABLE, PEOPLE, OBJECTS)
DATA = {
    "symmetric": labelled(D),
    "similarities with gaps": labelled(with_gaps(3 - D, 0.1), similarity=True),
    "asymmetric": labelled(D * V[:, :1]),
    "one matrix": labelled(D[:1]),
    "one asymmetric matrix": labelled(D[:1] * V[:, :1]),
    "table": Preferences(FRAME),
    "stack": Preferences([FRAME, FRAME**2, FRAME + V[:, 0]]),
}
# The rows are in another order than the data's, and most tables lack some.
POINTS = pd.DataFrame(3 * X + 1, OBJECTS).sort_index()
WEIGHTS = pd.DataFrame(W, SUBJECTS).sort_index()[:3]
STIMULUS_WEIGHTS = pd.DataFrame(V, OBJECTS).sort_index()[:4]
IDEAL_POINTS = pd.DataFrame(IDEALS, PEOPLE).sort_index()[:5]
STACK_WEIGHTS = {"2": [1, 3], "1": [2, 1]}

COMMON = [{"init": POINTS}, {"random_state": 5, "n_components": 3, "tol": 1e-3}]
KINDS = [
    *(
        (method, data, {"model": model, "level": level})
        for method in (INDSCAL, SMACOF, LikelihoodMDS)
        for model, data in [
            *((geometry.name, "symmetric") for geometry in method._geometries),
            ("indscal", "one matrix"),
        ]
        for level in method._levels
    ),
    *((method, "symmetric", options) for method in (INDSCAL, SMACOF, LikelihoodMDS) for options in COMMON),
    *((method, "similarities with gaps", {"level": "interval"}) for method in (INDSCAL, SMACOF)),
    (LikelihoodMDS, "similarities with gaps", {}),
    (INDSCAL, "symmetric", {"normalize": False}),
    (SMACOF, "one matrix", {"model": "idioscal"}),
    (SMACOF, "symmetric", {"level": "ordinal", "ties": "secondary"}),
    (SMACOF, "symmetric", {"level": "spline", "degree": 3, "knots": 1}),
    (SMACOF, "symmetric", {"fixed": POINTS[:3]}),
    (SMACOF, "symmetric", {"constraint": POINTS}),
    (SMACOF, "symmetric", {"constraint": POINTS, "constraint_form": "diagonal"}),
    (SMACOF, "symmetric", {"constraint": POINTS, "constraint_level": "ordinal"}),
    *((Unfolding, "table", {"level": level}) for level in Unfolding._levels),
    *((Unfolding, "table", options) for options in COMMON),
    (Unfolding, "table", {"fixed": POINTS[:3], "conditionality": "matrix", "penalty": 1.0}),
    (Unfolding, "table", {"level": "spline", "degree": 3, "knots": 1}),
]
OF_ALSCAL = [
    *(("symmetric", {"level": level}) for level in ALSCAL._levels),
    *(("symmetric", options) for options in COMMON),
    *((data, {"model": model}) for model in ("euclid", "gemscal") for data in ("symmetric", "one matrix")),
    *((data, {"model": model}) for model in ("ascal", "ainds") for data in DATA if "asymmetric" in data),
    *((data, {"model": "gemscal", "directions": 1}) for data in ("symmetric", "one matrix")),
    ("similarities with gaps", {"triangle_bounds": False, "cutoff": -9, "ties": "primary"}),
    ("symmetric", {"conditionality": "row", "min_stress": 0.1}),
    ("symmetric", {"conditionality": "unconditional", "negative": True}),
    ("symmetric", {"level": "interval", "degree": 2}),
    ("symmetric", {"fixed": POINTS[:3], "init_weights": WEIGHTS}),
    ("symmetric", {"fixed_weights": WEIGHTS}),
    ("asymmetric", {"model": "ainds", "fixed_stimulus_weights": STIMULUS_WEIGHTS}),
    ("asymmetric", {"model": "ascal", "init_stimulus_weights": STIMULUS_WEIGHTS}),
    ("table", {"conditionality": "row"}),
    ("table", {"init": POINTS}),
    ("table", {"fixed": POINTS[:3]}),
    ("table", {"init_ideal_points": IDEAL_POINTS}),
    ("table", {"fixed_ideal_points": IDEAL_POINTS}),
    ("stack", {"model": "euclid"}),
    ("stack", {"fixed_weights": STACK_WEIGHTS}),
]
for data, options in OF_ALSCAL:
    # For proximities "auto" is only another name for "exact".
    algorithms = ["auto", "classic", "exact"] if data in ("table", "stack") else ["auto", "classic"]
    KINDS += [(ALSCAL, data, {**options, "algorithm": algorithm}) for algorithm in algorithms]


def name_of(value):
    if isinstance(value, dict):
        return ",".join(f"{key}={item}" if np.isscalar(item) else key for key, item in value.items())
    return getattr(value, "__name__", value)


@pytest.mark.parametrize(("method", "kind", "options"), KINDS, ids=name_of)
def test_a_fit_is_repeated_from_its_params(method, kind, options, tmp_path):
    data = DATA[kind]
    first = method(n_init=2, max_iter=5, **options).fit(data).solution_
    first.save(tmp_path / "fit.json")
    loaded = Solution.load(tmp_path / "fit.json")
    assert loaded.params == first.params
    again = getattr(pyindscal, loaded.method)(**loaded.params).fit(data).solution_
    assert again.params == first.params
    for name in ("configuration", "weights", "ideal_points", "stimulus_weights", "start_losses", "loss"):
        if (expected := getattr(first, name)) is not None:
            np.testing.assert_allclose(getattr(again, name), expected, rtol=1e-7, atol=1e-9, err_msg=name)
