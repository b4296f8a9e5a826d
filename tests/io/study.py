"""A small simulated study, and ways to write it out that do not use the code under test."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from pyindscal import InputError
from pyindscal._io import read

OBJECTS = ("oak", "ash", "elm", "yew", "fir")
SUBJECTS = ("p1", "p2", "p3")
PAIRS = [(i, j) for i in range(5) for j in range(i + 1, 5)]

_upper = np.triu(np.random.default_rng(1).permutation(np.arange(11, 86)).reshape(3, 5, 5) / 10, 1)
VALUES = _upper + _upper.transpose(0, 2, 1)


def long_rows(header=("subject", "item1", "item2", "value")):
    body = [[s, OBJECTS[i], OBJECTS[j], VALUES[k, i, j]] for k, s in enumerate(SUBJECTS) for i, j in PAIRS]
    return [list(header), *body]


def wide_rows(pattern="{}_{}", objects=OBJECTS):
    pairs = PAIRS[:4] + PAIRS[:3:-1]  # not in any order that position could reveal
    header = ["id", *(pattern.format(objects[i], objects[j]) for i, j in pairs)]
    return [header, *([s, *(VALUES[k, i, j] for i, j in pairs)] for k, s in enumerate(SUBJECTS))]


def square_rows(k=0, order=range(5), objects=OBJECTS, corner=""):
    return [
        [corner, *(objects[j] for j in order)],
        *([objects[i], *VALUES[k, i, list(order)]] for i in order),
    ]


def as_text(rows, separator=",", end="\n"):
    return "".join(separator.join(map(str, row)) + end for row in rows)


def write(folder, rows, name="data.csv", separator=","):
    path = folder / name
    path.write_text(rows if isinstance(rows, str) else as_text(rows, separator), encoding="utf-8")
    return path


def assert_study(data, *, subjects=SUBJECTS, objects=OBJECTS, count=3):
    np.testing.assert_array_equal(data.values, VALUES[:count])
    assert objects is None or data.objects == tuple(objects)
    assert subjects is None or data.subjects == tuple(subjects)


def refusal(paths, **options):
    with pytest.raises(InputError) as caught:
        read(paths, **options)
    return str(caught.value)


def question(paths, reader=read, **options):
    """The message of a stop, and each reading with the data that it gives."""
    with pytest.raises(InputError) as caught:
        reader(paths, **options)
    readings = caught.value.readings
    assert 0 < len(readings) <= 4
    return str(caught.value), list(readings), [reader(paths, **options | own) for own in readings]


def noted(data, words):
    assert words in " ".join(data.notes)
    return data


def saved(folder, frame, suffix=".sav", **details):
    """A DataFrame as an SPSS, CSV or Excel file. `details` are for SPSS."""
    path = folder / f"data{suffix}"
    if suffix == ".sav":
        pyreadstat.write_sav(frame, str(path), **details)
    else:
        (frame.to_csv if suffix == ".csv" else frame.to_excel)(path, index=False, **details)
    return path


def stacked_frame(values=VALUES, names=OBJECTS, **beside):
    return pd.DataFrame(beside | dict(zip(names, values.reshape(-1, len(names)).T, strict=True)))


def wide_frame(names=None, values=VALUES):
    names = names or [f"{OBJECTS[i]}_{OBJECTS[j]}" for i, j in PAIRS]
    return pd.DataFrame({name: values[:, i, j] for name, (i, j) in zip(names, PAIRS, strict=True)})
