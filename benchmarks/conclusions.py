"""Whether the checks warn when a conclusion is wrong, and stay silent when it is right.

The studies are those of `benchmarks.studies`. Each function simulates one, and says what happened. The
thresholds of the checks were chosen on other seeds than these. `python -m benchmarks.conclusions axes scan`
runs only those parts.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from sklearn.base import clone

import pyindscal
from benchmarks.calibration import matched
from benchmarks.harness import SHARED, Row, show, warm
from benchmarks.studies import Design
from pyindscal import INDSCAL, SMACOF, Proximities
from pyindscal._inference import checks
from pyindscal._inference.procrustes import canonical_correlations

SEED = 20
ALPHA = 0.05
BRIEF = {"n_init": 2, "tol": 1e-7}
FALSE_MAP, TRUE_MAP = 0.7, 0.9  # lowest canonical correlations with the planted map
ROUND, SHEETS = (1.0, 1.0), Design(12, 20, (1.0, 0.8), noise=0.2, sheets=True)


def repeat(study: Callable[[np.random.Generator], object], count: int, first: int = 0) -> np.ndarray:
    return np.array([study(np.random.default_rng([SEED, seed])) for seed in range(first, first + count)])


def rate(task: str, events: np.ndarray, at_least: float | None = None, at_most: float | None = None) -> Row:
    if not len(events):
        return Row(task, None, "no study was of this kind", at_least, at_most, " %")
    return Row(task, 100 * events.mean(), f"{events.sum()} of {len(events)}", at_least, at_most, " %")


def named(design: Design) -> str:
    kind = "sheets" if design.sheets else design.curve
    return f"{design.objects} objects, {design.subjects} subjects, {len(design.axes)}-D, {kind}"


def fit(data: Proximities, design: Design, model=None):
    return clone(model or INDSCAL()).set_params(n_components=len(design.axes), **BRIEF).fit(data).solution_


def warned(name: str, solution, data: Proximities) -> bool:
    return checks.check(solution, data).table.loc[name, "verdict"] == "warning"


def false_dimension(design: Design, rng) -> tuple[float, bool]:
    """The likeness of the default map to the truth, and whether the ordinal refit warned."""
    data, X = design.draw(rng)
    solution = INDSCAL(X.shape[1]).fit(data).solution_
    likeness = canonical_correlations(solution.configuration.to_numpy(), X).min()
    return likeness, warned("ordinal refit", solution, data)


def free_axes(design: Design, tied: bool, rng) -> bool:
    W = design.weights(rng)
    W[:, -1] = W[:, -2] if tied else W[:, -1]
    data = design.draw(rng, W)[0]
    return bool(checks.fixed_axes(fit(data, design), data).axes)


def owned_dimension(design: Design, owned: bool, rng) -> bool:
    """Studies are drawn until the fit has found the planted dimensions. A false one is for another check."""
    W = design.weights(rng)
    if owned:  # the first subject gives the last dimension ten times the share that any other gives it
        parts = W * np.square(design.axes)
        shares = np.append(0.7, rng.uniform(0, 0.07, len(W) - 1))
        W[:, -1] = parts[:, :-1].sum(axis=1) * shares / (1 - shares) / design.axes[-1] ** 2
    data, X = design.draw(rng, W)
    solution = fit(data, design)
    if canonical_correlations(solution.configuration.to_numpy(), X).min() < FALSE_MAP:
        return owned_dimension(design, owned, rng)
    return bool(checks.shared_dimensions(solution, data).axes)


def looks_squared(design: Design, rng) -> bool:
    data = design.draw(rng)[0]
    return warned("squared values", INDSCAL(**BRIEF).fit(data).solution_, data)


def two_groups(design: Design, difference: str, rng) -> tuple[Proximities, np.ndarray]:
    """Groups whose weights vary a little round one mean. They differ in "noise", "offset" or "weights"."""
    second = np.arange(design.subjects) >= design.subjects // 2
    W = rng.lognormal(0, 0.2, (design.subjects, len(design.axes)))
    W[:, 0] *= 3 ** ((second - 0.5) * ("weights" in difference))
    noise = np.where(second, 2, 0.5) if "noise" in difference else 1
    return design.draw(rng, W, noise=noise, offset=second * ("offset" in difference))[0], second


def sessions(within: bool, effect: float, rng) -> list[bool]:
    """Whether the three tests reject, for 16 people with two matrices each. `effect` multiplies a weight."""
    design, person = Design(12, 32, ROUND), np.arange(16).repeat(2)
    second = np.arange(32) % 2 == 1 if within else person >= 8
    W = rng.lognormal(0, 0.4, (16, 2))[person] * rng.lognormal(0, 0.05, (32, 2))
    W[second, 0] *= effect
    data = design.draw(rng, W)[0]
    solution = fit(data, design)
    pvalues = (
        pyindscal.compare_groups(solution, second, person=person).pvalue,
        pyindscal.compare_structures(data, second, person=person).pvalue,
        pyindscal.relate_weights(solution, 1.0 * second, person=person).table["pvalue"].iloc[0],
    )
    return [p <= ALPHA for p in pvalues]


def age(slope: float, rng) -> bool:
    """The log of one weight rises by `slope` for each standard deviation of age."""
    design, z = Design(12, 20), rng.standard_normal(20)
    W = rng.lognormal(0, 0.2, (20, 2)) * np.exp(np.outer(z, [slope, 0]))
    return pyindscal.relate_weights(fit(design.draw(rng, W)[0], design), z).table["pvalue"].iloc[0] <= ALPHA


def two_maps(shared: float, rng) -> bool:
    X, Y = rng.standard_normal((2, 12, 2))
    return pyindscal.procrustes(X, shared * X + Y).pvalue <= ALPHA


def categories(gap: float, rng) -> bool:
    """Three categories of five objects, whose centres lie `gap` apart along the first axis."""
    design, kinds = Design(15, 6), np.arange(15) % 3
    X = design.map(rng) + np.outer(kinds, [gap, 0])
    solution = fit(design.data(rng, X * np.sqrt(design.weights(rng))[:, None]), design)
    table = pyindscal.fit_properties(solution, {"kind": np.array(list("abc"))[kinds]}).table
    return table["pvalue"].iloc[0] <= ALPHA


def twins(gap: float, rng) -> bool:
    """Whether `pairs` tells apart two objects that lie `gap` apart on 20 sheets."""
    X = SHEETS.map(rng)
    X[1] = X[0] + [gap, 0]
    data = SHEETS.data(rng, X * np.sqrt(SHEETS.weights(rng))[:, None])
    return pyindscal.bootstrap(INDSCAL(**BRIEF), data, n_resamples=400).pairs()["pvalue"].iloc[0] <= ALPHA


def one_matrix(structured: bool, rng) -> bool:
    data = Design(10, 1, noise=0.4).draw(rng)[0] if structured else Proximities(rng.uniform(1, 7, (1, 45)))
    model = SMACOF(level="interval", tol=1e-5)
    return pyindscal.permutation_test(model, data, n_permutations=19, random_state=rng).pvalue <= ALPHA


def scan(design: Design, shared: bool, rng, hold_out: str = "auto") -> tuple[bool, bool]:
    """Whether the scan says that nothing, or not all, is shared; and whether it finds the planted number."""
    maps = np.array([design.map(rng) for _ in range(design.subjects)])
    data = design.draw(rng)[0] if shared else design.data(rng, maps)
    result = pyindscal.scan_dimensions(INDSCAL(n_init=1, tol=1e-5), data, hold_out=hold_out)
    return any("shared" in text for text in result.to_dict()["warnings"]), result.best == len(design.axes)


def picks_weighted(design: Design, model, equal: bool, rng) -> bool:
    data = design.draw(rng, np.ones((design.subjects, 2)) if equal else None)[0]
    models = [clone(model).set_params(model=name, tol=1e-5) for name in ("indscal", "euclid")]
    return pyindscal.compare_models(models, data).best == 0


def panel(whole: Proximities, model, match: str, rng, resamples: int = 200) -> tuple[float, bool]:
    """The share of the whole panel's points that a resampled panel's regions hold, and whether they warn."""
    data = whole[rng.integers(len(whole), size=len(whole))]
    data = data._changed(subjects=whole.subjects)
    truth, fitted = model.embedding_, clone(model).set_params(n_init=10).fit(data)
    result = pyindscal.bootstrap(fitted, data, n_resamples=resamples, match=match, random_state=rng)
    rotate = match == "rotation" or model.model == "euclid"
    gaps = matched(truth, fitted.embedding_, rotate=rotate) - fitted.embedding_
    inside = np.einsum("ia,iab,ib->i", gaps, np.linalg.inv(result._regions((0, 1))), gaps) <= 1
    return inside.mean(), bool(result.to_dict()["warnings"])


def dimension_rows() -> Iterator[Row]:
    first = [Design(curve="flattening"), Design()]
    others = [
        Design(10, 12, curve="logarithmic"),
        Design(25, 15, curve="S-shaped"),
        Design(12, 40, curve="even"),
    ]
    others += [
        Design(20, 10, ROUND, "flattening"),
        Design(18, 20, (1.0, 0.8, 0.5), "logarithmic"),
        Design(20, 1, ROUND, "even"),
    ]
    for name, designs, count in ("15 objects, 30 subjects", first, 60), ("six other designs", others, 30):
        likeness, warnings = np.concatenate([repeat(partial(false_dimension, d), count) for d in designs]).T
        yield rate(f"A false dimension is warned of: {name}", warnings[likeness < FALSE_MAP] > 0, 85)
        yield rate(f"A true map is warned of: {name}", warnings[likeness > TRUE_MAP] > 0, None, 15)


def recovery(design: Design, rng) -> list[float]:
    """The likeness to the truth of the maps of default INDSCAL, interval INDSCAL and ordinal SMACOF."""
    data, X = design.draw(rng)
    models = INDSCAL(n_init=5), INDSCAL(level="interval", **BRIEF), SMACOF(level="ordinal", tol=1e-5)
    return [canonical_correlations(model.fit(data).embedding_, X).min() for model in models]


def scale_rows() -> Iterator[Row]:
    for design in Design(curve="flattening"), Design(25, 15, curve="flattening"):
        found = repeat(partial(recovery, design), 30).T > TRUE_MAP
        for name, true in zip(("INDSCAL", "interval INDSCAL", "ordinal SMACOF"), found, strict=True):
            yield rate(f"The true map is found: {name}, {named(design)}", true)


def _both_ways(wrong: str, right: str, study: Callable, designs: list[Design], least: int) -> Iterator[Row]:
    for design in designs:
        yield rate(f"{wrong}: {named(design)}", repeat(partial(study, design, True), 100), least)
        yield rate(f"{right}: {named(design)}", repeat(partial(study, design, False), 100), None, 10)


def axes_rows() -> Iterator[Row]:
    designs = [Design(12, 20, ROUND), Design(15, 6, ROUND), Design(25, 40, curve="even"), SHEETS]
    designs += [Design(20, 20, ROUND, "logarithmic"), Design(18, 20, (1.0, 1.0, 1.0))]
    yield from _both_ways("Arbitrary axes are warned of", "Fixed axes are warned of", free_axes, designs, 90)


def owner_rows() -> Iterator[Row]:
    designs = [
        Design(24, 8, ROUND),
        Design(15, 20),
        Design(15, 5, ROUND),
        Design(20, 12, ROUND, "even"),
        SHEETS,
    ]
    titles = "One subject's dimension is warned of", "Shared dimensions are warned of"
    yield from _both_ways(*titles, owned_dimension, designs, 85)


def squared_rows() -> Iterator[Row]:
    designs = [Design(24, 8, noise=0.0), Design(12, 15, noise=0.1), Design(20, 5, (1.0, 0.8, 0.4), noise=0.2)]
    squared = [replace(design, curve="squared") for design in designs]
    plain = [*designs, Design(curve="even"), Design(12, 10, curve="S-shaped")]
    events = [np.concatenate([repeat(partial(looks_squared, d), 20) for d in ds]) for ds in (squared, plain)]
    yield rate("Squared values are warned of: three designs", events[0], 85)
    yield rate("Other values are said to look squared: five designs", events[1], None, 10)


def test_rows() -> Iterator[Row]:
    for name, study, effect, words in [
        ("`relate_weights`", age, 0.3, "a weight rises 35 % per standard deviation"),
        ("`procrustes`", two_maps, 1.0, "half the variance shared"),
        ("categories in `fit_properties`", categories, 1.5, "centres 1.5 apart"),
        ("`pairs()`", twins, 0.25, "points 0.25 apart"),
        ("`permutation_test` of one matrix", one_matrix, True, "noise 0.4"),
    ]:
        yield rate(f"False alarms at 5 %: {name}", repeat(partial(study, 0), 300), 2, 8)
        yield rate(f"Power: {name}, {words}", repeat(partial(study, effect), 50))
    for within, where, effect in (False, "between", 2.0), (True, "within", 1.5):
        null, true = (
            repeat(partial(sessions, within, 1.0), 200).T,
            repeat(partial(sessions, within, effect), 50).T,
        )
        for name, false, found in zip(
            ("compare_groups", "compare_structures", "relate_weights"), null, true, strict=True
        ):
            yield rate(f"False alarms at 5 %: `{name}`, {where} people", false, 2, 8)
            yield rate(f"Power: `{name}`, {where} people, one weight times {effect:g}", found)


def scan_rows() -> Iterator[Row]:
    for design, hold_out in [
        (Design(24, 8, (1.0, 1.0, 1.0)), "auto"),
        (Design(14, 15, ROUND), "auto"),
        (Design(16, 8, (1.0, 1.0, 1.0), noise=0.15), "subjects"),
    ]:
        private, shared = (
            repeat(partial(scan, design, kind, hold_out=hold_out), 20) for kind in (False, True)
        )
        name = f'{named(design)}, `hold_out="{hold_out}"`'
        yield rate(f"The scan warns that nothing is shared: {name}", private[:, 0], 90)
        yield rate(
            f"The scan finds the planted number with no such warning: {name}",
            shared[:, 1] & ~shared[:, 0],
            90,
        )


def model_rows() -> Iterator[Row]:
    for design, model in (
        (Design(12, 20, ROUND), INDSCAL()),
        (Design(16, 10, curve="even"), SMACOF(level="ordinal")),
    ):
        name, study = f"{type(model).__name__}, {named(design)}", partial(picks_weighted, design, model)
        yield rate(
            f"`compare_models` picks weights that are not there: {name}",
            repeat(partial(study, True), 50, first=100),
            None,
            10,
        )
        yield rate(
            f"`compare_models` picks weights that are there: {name}",
            repeat(partial(study, False), 50, first=100),
            90,
        )


def panel_rows() -> Iterator[Row]:
    for file, layout in ("wine_napping.csv", "napping"), ("perfume_sorting.csv", "sorting"):
        for geometry, match in ("indscal", "model"), ("indscal", "rotation"), ("euclid", "model"):
            task = f"Coverage of unwarned 95 % regions: {file}, {geometry}, matched by {match}"
            if not (path := SHARED / "data" / file).exists():
                yield Row(task, None, "needs the reference data in ../shared")
                continue
            whole = pyindscal.read(path, layout=layout)
            covered, warns = repeat(partial(panel, whole, INDSCAL(model=geometry).fit(whole), match), 60).T
            detail = f"{warns.sum():.0f} of 60 panels warn; all 60 cover {100 * covered.mean():.1f} %"
            yield Row(task, None if warns.all() else 100 * covered[warns == 0].mean(), detail, 92, unit=" %")


PARTS = ("dimension", "scale", "axes", "owner", "squared", "test", "scan", "model", "panel")


def rows(parts=PARTS) -> Iterator[Row]:
    warm()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pyindscal.PyindscalWarning)
        for part in parts:
            yield from globals()[f"{part}_rows"]()


if __name__ == "__main__":
    show(rows(sys.argv[1:] or PARTS))
