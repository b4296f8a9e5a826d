"""Do experts attend more to acidity than novices do? A three-way analysis of eight simulated tasters.

This is three_way.R, line for line, and it gives the same numbers.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from pyindscal.rcompat import dist, plot, residuals, rnorm, sample, set_seed, smacof, summary

set_seed(3)
fruits = ["apple", "banana", "cherry", "date", "grape", "lemon", "mango", "plum"]
tastes = pd.DataFrame(rnorm(16).reshape(8, 2, order="F"), index=fruits, columns=["sweetness", "acidity"])
attention = {"Ea": 1.5, "Eb": 1.2, "Ec": 1.8, "Ed": 1.3, "Na": 0.6, "Nb": 0.9, "Nc": 0.5, "Nd": 0.7}
delta = {name: dist(tastes @ np.diag([1, a])) * np.exp(rnorm(28, sd=0.15)) for name, a in attention.items()}

# The common map, and one taster's part in it.
fit = smacof.indscal(delta, type="ratio", init=tastes)
print(fit)
summary(fit)
print(fit.cweights["Ec"].round(4))
print(residuals(fit)["Ec"]["lemon", :].round(4))
plot(fit)
plot(fit, plot_type="Shepard")
plot(fit, plot_type="bubbleplot", bubscale=0.8)
plot(fit.conf["Ec"], asp=1, main="As taster Ec sees them")

# Are the weights needed, and what do the axes mean?
same = smacof.smacofIndDiff(delta, constraint="identity", init=tastes)
print("stress without weights", round(same.stress, 4))
arrows = smacof.biplotmds(fit, tastes)
print(arrows.coefficients.round(4))
plot(arrows)

# A permutation test of the two groups' weights.
ratio = np.array([np.log(C[1, 1] / C[0, 0]) for C in fit.cweights])
contrast = np.repeat([1, -1], 4) / 4
gap = abs(ratio @ contrast)
permuted = np.array([abs(sample(ratio) @ contrast) for _ in range(999)])
print("gap", round(gap, 4), "p", (1 + sum(permuted >= gap - 1e-12)) / 1000)

plt.show()
