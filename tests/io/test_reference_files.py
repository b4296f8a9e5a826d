"""Real data sets, and one study saved in each layout by other programs. pandas gives the expected values."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

from pyindscal._data.labels import is_labelled
from pyindscal._data.preparation import dissimilarities
from pyindscal._io import read, read_table
from tests.io.study import refusal

pytestmark = pytest.mark.filterwarnings("error::pyindscal.PyindscalWarning")

LAYOUTS = """
    expected.csv trials.csv one-column-per-pair.csv survey-export.csv stacked-squares.csv
    stacked-lower-ragged.txt
    stacked-lower-zero-filled.sav upper-zero-filled-no-labels.txt one-file-each one-sheet-each.xlsx
    dist-list.rds array.rda cube.mat rdm-struct.mat condensed.npy
"""


@pytest.mark.parametrize("name", LAYOUTS.split())
def test_one_study_in_each_layout(shared, name):
    expected = pd.read_csv(shared / "layouts/expected.csv")
    fruits = list(pd.unique(expected[["item1", "item2"]].to_numpy().ravel()))
    data = read(shared / "layouts" / name)
    values = dissimilarities(data)[0] if name == "trials.csv" else data.values
    order = [data.objects.index(fruit) for fruit in fruits] if is_labelled(data.objects) else range(6)
    assert len(data) == (1 if name.startswith("upper") else 4)
    for row in expected[: 15 * len(data)].itertuples():
        k, i, j = int(row.subject[1]) - 1, order[fruits.index(row.item1)], order[fruits.index(row.item2)]
        assert values[k, i, j] == values[k, j, i] == pytest.approx(row.value, rel=1e-6)


@pytest.mark.parametrize("name", ["helm", "perception"])
def test_long_data(shared, name):
    path = shared / f"data/{name}.csv"
    assert read(path).to_long().to_numpy().tolist() == pd.read_csv(path).to_numpy().tolist()


@pytest.mark.parametrize(
    "name", ["data/kinshipdelta", "data/morse", "published/alscal-us-cities", "data/ekman", "data/wish"]
)
def test_square_data(shared, name):
    expected = pd.read_csv(shared / f"{name}.csv", index_col=0)
    data = read(shared / f"{name}.csv", similarity=name in ("data/ekman", "data/wish") or None)
    assert data.objects == tuple(expected.columns)
    np.testing.assert_array_equal(data.values[0], expected)


def test_similarities_are_refused_or_the_assumption_is_said(shared):
    assert "similarity=True" in refusal(shared / "data/ekman.csv")
    assert "dissimilarities (assumed" in str(read(shared / "data/wish.csv"))


@pytest.mark.parametrize("name", ["data/bread", "data/wine_napping", "layouts/profiles"])
def test_profiles(shared, name):
    table = pd.read_csv(shared / f"{name}.csv", index_col=[0, 1])
    expected = [pdist(own) for _, own in table.groupby(level=0, sort=False)]
    np.testing.assert_allclose(read(shared / f"{name}.csv").to_long()["value"], np.ravel(expected))


def test_napping(shared):
    table = pd.read_csv(shared / "layouts/napping.csv", index_col=0)
    expected = [pdist(table[[f"X{k}", f"Y{k}"]]) for k in "1234"]
    np.testing.assert_allclose(read(shared / "layouts/napping.csv").to_long()["value"], np.ravel(expected))


@pytest.mark.parametrize("name", ["data/perfume_sorting.csv", "layouts/sorting.csv"])
def test_every_zero_of_a_sorting_is_data(shared, name):
    groups = pd.read_csv(shared / name, index_col=0, dtype=str).to_numpy().T
    assert "layout='sorting'" in refusal(shared / name)
    values, _ = dissimilarities(read(shared / name, layout="sorting"))
    np.testing.assert_array_equal(values, groups[:, :, None] != groups[:, None, :])


@pytest.mark.parametrize("name", ["breakfast", "partypref"])
def test_rectangular_tables_are_refused(shared, name):
    assert "read_preferences" in refusal(shared / f"data/{name}.csv")


def test_files_that_are_hard_to_read(shared):
    done = subprocess.run(
        [sys.executable, shared / "cases/check.py", "--all"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    groups = read_table(shared / "cases/groups-quoted.csv")["group"]
    assert groups.value_counts().to_dict() == {"new, untrained": 2, "old, trained": 3}
