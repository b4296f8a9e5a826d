# Do eight moods lie on a circle? A two-way analysis of simulated ratings by 150 people.
#
# two_way.py is this script in Python, line for line. two_way.txt is what this one prints.
library(smacof)

set.seed(2)
moods <- c("happy", "excited", "alert", "tense", "sad", "bored", "sleepy", "calm")
angle <- (0:7) * pi / 4
theory <- matrix(c(cos(angle), sin(angle)), 8, dimnames = list(moods, c("pleasure", "arousal")))
ratings <- matrix(rnorm(300), 150) %*% t(theory) + matrix(rnorm(1200, sd = 2), 150)

# The map, started from the theory.
delta <- sim2diss(cor(ratings), method = "corr", to.dist = TRUE)
fit <- mds(delta, type = "ratio", init = theory)
print(fit)
summary(fit)
print(round(residuals(fit)[c("happy", "sad"), c("tense", "calm")], 4))
plot(fit, main = "Eight moods")
plot(fit, plot.type = "Shepard")
plot(fit, plot.type = "stressplot")

# Is it better than chance, and how stable is it?
test <- permtest(fit, nrep = 100, verbose = FALSE)
cat("p", test$pval, "least permuted stress", round(min(test$stressvec), 4), "\n")
plot(test)
boot <- bootmds(fit, ratings, nrep = 50)
print(boot)
plot(boot)

# Does it agree with the theory, and with Kruskal's method?
arrows <- biplotmds(fit, theory)
print(round(arrows$R2vec, 4))
plot(arrows)
kruskal <- MASS::isoMDS(delta, y = fit$conf, trace = FALSE)
agreement <- Procrustes(fit$conf, kruskal$points)
cat("stress", round(kruskal$stress, 4), "congruence", round(agreement$congcoef, 4), "\n")
plot(agreement)
