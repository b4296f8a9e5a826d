# Do experts attend more to acidity than novices do? A three-way analysis of eight simulated tasters.
#
# three_way.py is this script in Python, line for line. three_way.txt is what this one prints.
library(smacof)

set.seed(3)
fruits <- c("apple", "banana", "cherry", "date", "grape", "lemon", "mango", "plum")
tastes <- matrix(rnorm(16), 8, dimnames = list(fruits, c("sweetness", "acidity")))
attention <- c(Ea = 1.5, Eb = 1.2, Ec = 1.8, Ed = 1.3, Na = 0.6, Nb = 0.9, Nc = 0.5, Nd = 0.7)
delta <- lapply(attention, function(a) dist(tastes %*% diag(c(1, a))) * exp(rnorm(28, sd = 0.15)))

# The common map, and one taster's part in it.
fit <- indscal(delta, type = "ratio", init = tastes)
print(fit)
summary(fit)
print(round(fit$cweights[["Ec"]], 4))
print(round(residuals(fit)[["Ec"]]["lemon", ], 4))
plot(fit)
plot(fit, plot.type = "Shepard")
plot(fit, plot.type = "bubbleplot", bubscale = 0.8)
plot(fit$conf[["Ec"]], asp = 1, main = "As taster Ec sees them")

# Are the weights needed, and what do the axes mean?
same <- smacofIndDiff(delta, constraint = "identity", init = tastes)
cat("stress without weights", round(same$stress, 4), "\n")
arrows <- biplotmds(fit, tastes)
print(round(arrows$coefficients, 4))
plot(arrows)

# A permutation test of the two groups' weights.
ratio <- sapply(fit$cweights, function(C) log(C[2, 2] / C[1, 1]))
contrast <- rep(c(1, -1), each = 4) / 4
gap <- abs(sum(ratio * contrast))
permuted <- replicate(999, abs(sum(sample(ratio) * contrast)))
cat("gap", round(gap, 4), "p", (1 + sum(permuted >= gap - 1e-12)) / 1000, "\n")
