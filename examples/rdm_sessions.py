"""Representational dissimilarity matrices from two sessions: does training stretch one dimension?

The matrices are simulated. Run it as `python examples/rdm_sessions.py`; it writes rdm-sessions.html.
"""

import numpy as np
from scipy.spatial.distance import pdist

import pyindscal

# 10 people see 16 stimuli before and after training, which raises their weight on the second feature by
# half. People differ from each other by far more than that.
rng = np.random.default_rng(0)
features = rng.standard_normal((16, 2))
person, session = np.repeat([f"p{k + 1}" for k in range(10)], 2), np.tile(["before", "after"], 10)
weights = rng.lognormal(0, 0.6, (10, 2)).repeat(2, axis=0) * np.tile([[1, 1], [1, 1.5]], (10, 1))
patterns = features * np.sqrt(weights)[:, None] + rng.normal(0, 0.1, (20, 16, 2))
rdms = np.array([pdist(pattern, "sqeuclidean") for pattern in patterns])

# Most RDMs, such as 1 − r and crossnobis, hold squared distances. Say so when you read them.
names = [f"{who} {when}" for who, when in zip(person, session, strict=True)]
data = pyindscal.Proximities(rdms, subjects=names, layout="condensed", squared=True)

# With person=, a dimension must carry over to other people, and not only to the same person's other session.
analysis = pyindscal.fit(data, person=person)

# With person=, the test compares each person with themselves. Without it, it misses the change.
paired = pyindscal.compare_groups(analysis.solution, session, person=person)
unpaired = pyindscal.compare_groups(analysis.solution, session)
print(paired.summary(), f"Taken as independent, p would be {unpaired.pvalue:.2f}.", sep="\n\n")

# The same goes for the regions: there are 10 people to resample, not 20 matrices.
regions = pyindscal.bootstrap(analysis.model, data, n_resamples=100, person=person)
page = pyindscal.report(analysis, "rdm-sessions.html", bootstrap=regions, groups=paired)
