"""Do eight moods lie on a circle? A two-way analysis of simulated ratings by 150 people.

This is two_way.R, line for line, and it gives the same numbers.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from pyindscal.rcompat import MASS, plot, residuals, rnorm, set_seed, smacof, summary

set_seed(2)
moods = ["happy", "excited", "alert", "tense", "sad", "bored", "sleepy", "calm"]
angle = np.arange(8) * np.pi / 4
theory = pd.DataFrame({"pleasure": np.cos(angle), "arousal": np.sin(angle)}, index=moods)
ratings = rnorm(300).reshape(150, 2, order="F") @ theory.T + rnorm(1200, sd=2).reshape(150, 8, order="F")

# The map, started from the theory.
delta = smacof.sim2diss(ratings.corr(), method="corr", to_dist=True)
fit = smacof.mds(delta, type="ratio", init=theory)
print(fit)
summary(fit)
print(residuals(fit)[["happy", "sad"], ["tense", "calm"]].round(4))
plot(fit, main="Eight moods")
plot(fit, plot_type="Shepard")
plot(fit, plot_type="stressplot")

# Is it better than chance, and how stable is it?
test = smacof.permtest(fit, nrep=100, verbose=False)
print("p", test.pval, "least permuted stress", round(min(test.stressvec), 4))
plot(test)
boot = smacof.bootmds(fit, ratings, nrep=50)
print(boot)
plot(boot)

# Does it agree with the theory, and with Kruskal's method?
arrows = smacof.biplotmds(fit, theory)
print(arrows.R2vec.round(4))
plot(arrows)
kruskal = MASS.isoMDS(delta, y=fit.conf, trace=False)
agreement = smacof.Procrustes(fit.conf, kruskal.points)
print("stress", round(kruskal.stress, 4), "congruence", round(agreement.congcoef, 4))
plot(agreement)

plt.show()
