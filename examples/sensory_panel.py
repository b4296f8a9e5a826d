"""A sensory panel: which juices can the tasters tell apart, and do the tasters agree?

The napping sheets are simulated. Run it as `python examples/sensory_panel.py`; it writes sensory-panel.html.
"""

import numpy as np

import pyindscal

# 15 tasters lay out 8 juices, of which the first two are the same juice, served twice. Each turns the sheet
# their own way, and the last taster is careless.
rng = np.random.default_rng(0)
juices = ["orange A", "orange B", "clementine", "grapefruit", "apple", "pear", "grape", "quince"]
tastes = np.array(
    [[-1, 0.5], [-1, 0.5], [-0.4, 1.2], [-1.6, -0.8], [1, -0.3], [1.3, 0.7], [0.7, 1.4], [0.5, -1.4]]
)
turns = np.linalg.qr(rng.standard_normal((15, 2, 2)))[0]
sheets = (tastes + rng.normal(0, 0.25, (15, 8, 2))) @ turns
sheets[-1] += rng.normal(0, 0.9, (8, 2))
data = pyindscal.Proximities.from_profiles(sheets, objects=juices)

# Before any model: how alike are the tasters, and who stands apart?
panel = pyindscal.agreement(data)
print(panel.summary(), end="\n\n")

# The tasters' differences fix no axis, so one map serves all. Its axes are then arbitrary: read the pattern.
analysis = pyindscal.fit(data)

# The duplicate is a test of the panel: it should be the only pair that they cannot tell apart.
regions = pyindscal.bootstrap(analysis.model, data, n_resamples=500)
pairs = regions.pairs()
alike = pairs[pairs["adjusted"] > 0.05]
print(f"Model: {analysis.model.model}. Not told apart:", alike.to_string(index=False), sep="\n")

# A column of text gives categories, which the report marks on the map.
kinds = pyindscal.fit_properties(analysis.solution, {"fruit": ["citrus"] * 4 + ["other"] * 4})
page = pyindscal.report(analysis, "sensory-panel.html", bootstrap=regions, properties=kinds)
