"""Lay out results and labelled arrays as R prints them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pyindscal._data.labels import numbered
from pyindscal._numerics.record import Array

Result = Mapping[str, Any]

# R's class for a result, by an entry that only such results have.
_CLASSES = {
    "confdistYhat": "procr",
    "conf_row": "smacofR",
    "gspace": "smacofID",
    "dhat": "smacof",
    "bootci": "smacofboot",
    "jackknife_conf": "smacofJK",
    "stress_obs": "smacofPerm",
    "mdsfit": "icexplore",
    "R2vec": "mdsbi",
    "h": "confell",
    "cflag": "indscal",
    "yf": "Shepard",
}


def r_class(result: Result) -> str:
    """Say which kind of result this is, which decides how it is printed and drawn."""
    return next((kind for key, kind in _CLASSES.items() if key in result), "list")


def table(values: Array, rows: Sequence[str], columns: Sequence[str], style: str, width: int = 12) -> str:
    """Lay out a labelled matrix. `style` is a format specification such as ".4f"."""
    margin = max(map(len, rows))
    lines = [
        ("", columns),
        *((row, [f"{x:z{style}}" for x in line]) for row, line in zip(rows, values, strict=True)),
    ]
    return "\n".join(row.ljust(margin) + "".join(f" {cell:>{width}}" for cell in line) for row, line in lines)


def labelled_text(array: Array, style: str) -> str:
    """Lay out a matrix, or a vector below its labels, in as many blocks as the width of a line needs."""
    values = np.atleast_2d(np.asarray(array, dtype=float))
    dimnames = getattr(array, "_dimnames", None) or (None,) * array.ndim
    rows = [""] if array.ndim == 1 else dimnames[0] or numbered(len(values))
    columns = dimnames[-1] or numbered(values.shape[1])
    width = max(*map(len, columns), *(len(f"{x:z{style}}") for x in values.flat))
    step = max(1, (np.get_printoptions()["linewidth"] - max(map(len, rows))) // (width + 1))
    blocks = (slice(first, first + step) for first in range(0, len(columns), step))
    return "\n".join(table(values[:, block], rows, columns[block], style, width) for block in blocks)


def _stress_lines(fit: Result) -> str:
    return (
        f"Model: {fit['model']}\nNumber of objects: {fit['nobj']}\n"
        f"Stress-1 value: {round(fit['stress'], 3)}\nNumber of iterations: {fit['niter']}"
    )


def _unfolding_lines(fit: Result) -> str:
    return (
        f"Model:               {fit['model']}\nNumber of subjects:  {fit['nind']}\n"
        f"Number of objects:   {fit['nobj']}\nTransformation:      {fit['trans']}\n"
        f"Conditionality:      {fit['conditionality']}\n\nStress-1 value:    {round(fit['stress'], 6)}\n"
        f"Penalized Stress:  {round(fit['pstress'], 6)}\nNumber of iterations: {fit['niter']}"
    )


def _quantiles(stress: Array, shares: Sequence[float]) -> str:
    return table(np.quantile(stress, shares)[None], [""], [f"{100 * q:g}%" for q in shares], ".4f", 6)


def _bootstrap_lines(boot: Result) -> str:
    interval = _quantiles(boot["stressvec"], (boot["alpha"] / 2, 1 - boot["alpha"] / 2))
    return (
        f"SMACOF Bootstrap:\nNumber of objects: {boot['nobj']}\nNumber of replications: {boot['nrep']}\n\n"
        f"Mean bootstrap stress: {np.mean(boot['stressvec']):.4f}\n"
        f"Stress percentile CI:\n{interval}\n\nStability coefficient: {boot['stab']:.4f}"
    )


def _jackknife_lines(jack: Result) -> str:
    return (
        f"SMACOF Jackknife\nNumber of objects: {jack['nobj']}\nValue loss function: {jack['loss']:.4f}\n"
        f"Number of iterations: {jack['niter']}\n\nStability measure: {jack['stab']:.4f}\n"
        f"Cross validity: {jack['cross']:.4f}\nDispersion: {jack['disp']:.4f}"
    )


def _permutation_lines(test: Result) -> str:
    pvalue = f"{test['pval']:.3g}" if test["pval"] else f"<{1 / test['nrep']:.3g}"
    return (
        f"SMACOF Permutation Test\nNumber of objects: {test['nobj']}\n"
        f"Number of replications (permutations): {test['nrep']}\n\n"
        f"Observed stress value: {round(test['stress_obs'], 3)}\np-value: {pvalue}"
    )


def _starts_lines(starts: Result) -> str:
    stress = starts["stressvec"]
    quantiles = _quantiles(stress, (0.025, 0.25, 0.5, 0.75, 0.975))
    return (
        f"Number of replications: {starts['nrep']}\n\nBest stress value: {stress.min():.4f}\n"
        f"Average stress value: {stress.mean():.4f}\nStress quantiles:\n{quantiles}"
    )


def _procrustes_lines(match: Result) -> str:
    return (
        f"Congruence coefficient: {match['congcoef']:.3f}\nAlienation coefficient: {match['aliencoef']:.3f}\n"
        f"Correlation coefficient: {match['r']:.3f}\n\n"
        f"Rotation matrix:\n{labelled_text(match['rotation'], '.3f')}\n\n"
        f"Translation vector: {' '.join(f'{x:z.3f}' for x in match['translation'])}\n"
        f"Dilation factor: {match['dilation']:.3f}"
    )


def _multiway_lines(fit: Result) -> str:
    return (
        f"INDSCAL with {fit['B'].shape[1]} factors\n\nFit Information:\n  SSE = {fit['SSE']:.7g}\n"
        f"  R^2 = {fit['Rsq']:.7g}\n  GCV = {fit['GCV']:.7g}\n  EDF = {fit['edf'].sum():g}\n\n"
        f"Converged: {fit['cflag'] == 0} ({fit['iter']} iterations)"
    )


_LINES: dict[str, Callable[[Result], str]] = {
    "smacof": _stress_lines,
    "smacofID": _stress_lines,
    "smacofR": _unfolding_lines,
    "smacofboot": _bootstrap_lines,
    "smacofJK": _jackknife_lines,
    "smacofPerm": _permutation_lines,
    "icexplore": _starts_lines,
    "procr": _procrustes_lines,
    "mdsbi": lambda biplot: f"Coefficients:\n{labelled_text(biplot['coefficients'], '.4f')}",
    "indscal": _multiway_lines,
}


def result_text(result: Result) -> str:
    """Give the few lines that R prints for a result of its class, or else every entry."""
    if lines := _LINES.get(r_class(result)):
        call = f"\nCall:\n{result['call']}\n" if "call" in result else ""
        return f"{call}\n{lines(result)}\n"
    return "\n\n".join(f"${key}\n{value}" for key, value in result.items())
