"""A rating study with groups: do experts and novices weigh the same two qualities differently?

The ratings are simulated. Run it as `python examples/rating_study.py`; it writes rating-study.html.
"""

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

import pyindscal

# 24 listeners rate all pairs of 14 sounds from 1 to 7. Experts attend more to the second quality, and the
# scale flattens at its top, as rating scales do.
rng = np.random.default_rng(0)
sounds = rng.standard_normal((14, 2)) * [1, 0.6]
groups = ["novice"] * 12 + ["expert"] * 12
weights = np.repeat([[1.3, 0.6], [0.7, 1.4]], 12, axis=0) * rng.lognormal(0, 0.2, (24, 2))
felt = np.array([pdist(sounds * np.sqrt(w)) for w in weights]) * rng.lognormal(0, 0.15, (24, 91))
ratings = np.round(1 + 6 * (1 - np.exp(-1.5 * felt / felt.mean(axis=1, keepdims=True))))
data = pyindscal.Proximities(ratings, layout="condensed", similarity=False)

# The default analysis learns how each listener used the scale, and chooses the dimensions and the model.
analysis = pyindscal.fit(data)
print(*analysis.table["why"], sep="\n", end="\n\n")

# Then ask whether the groups differ.
difference = pyindscal.compare_groups(analysis.solution, groups)
print(difference.summary(), end="\n\n")

# A number, such as age, is related to the weights as it is, and not cut into groups.
by_age = pyindscal.relate_weights(analysis.solution, pd.DataFrame({"age": rng.integers(18, 70, 24)}))
print(by_age.summary())

# The report gives the choices, and names an axis only if the listeners' differences fix it.
page = pyindscal.report(analysis, "rating-study.html", groups=difference)
