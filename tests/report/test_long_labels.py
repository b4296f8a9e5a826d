import html
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from pyindscal import INDSCAL, Proximities, compare_groups, fit_properties, plots, simulate
from pyindscal._analysis.study import Study
from pyindscal._report import report_files
from tests.plots.drawing import axes


def alike(kind, count):
    return [f"{kind} of the spring tasting, code {kind[0]}{i}, served at room warmth" for i in range(count)]


def codes(texts):
    return set(re.findall(r"code\s+(\w\d)", " ".join(text or "" for text in texts)))


def test_labels_that_differ_only_in_the_middle_stay_apart_everywhere(tmp_path):
    values = simulate(6, 4, 2, noise=0.05)[0].values
    data = Proximities(values, objects=alike("Wine", 6), subjects=alike("Judge", 4))
    solution = INDSCAL().fit(data).solution_
    X = solution.configuration
    results = {
        "groups": compare_groups(solution, np.repeat(alike("Group", 2), 2)),
        "properties": fit_properties(solution, pd.DataFrame(X.to_numpy(), X.index, alike("Property", 2))),
    }
    files = report_files(Study.of(solution, data, **results), tmp_path / "a.html")

    def drawn(name):
        figure = ElementTree.fromstring(files[tmp_path / "a-figures" / f"{name}.svg"])
        return codes(element.text for element in figure.findall(".//{*}text"))

    wines = {f"W{i}" for i in range(6)}
    assert drawn("configuration") == {*wines, "P0", "P1"}
    assert drawn("weights") == {"J0", "J1", "J2", "J3", "G0", "G1"}
    page = html.unescape(files[tmp_path / "a.html"])
    assert f"from '{X['dim1'].idxmin()}' to '{X['dim1'].idxmax()}'" in page
    one = plots.subject_space(solution, data.subjects[2], labels=[data.objects[3]], ax=axes())
    assert codes([one.get_title(), *(text.get_text() for text in one.texts)]) == {"J2", "W3"}
    assert codes([plots.shepard(solution, data, subject=data.subjects[1], ax=axes()).get_title()]) == {"J1"}
