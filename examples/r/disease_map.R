# A disease map: Poisson counts on a grid of regions, with a smooth field of relative risks.
# A Laplace approximation gives each region's risk and its uncertainty.
library(Matrix)
library(starinv)

set.seed(1)
side <- 60
n <- side^2
path <- crossprod(diff(Diagonal(side)))
neighbours <- forceSymmetric(kronecker(path, Diagonal(side)) + kronecker(Diagonal(side), path))

# The true field is drawn from the prior, which is defined only up to a constant.
truth <- simulate(factorize(8 * neighbours, constraints = rep(1, n)))[, 1]
expected <- rgamma(n, shape = 2, scale = 4)
cases <- rpois(n, expected * exp(truth))

analysis <- analyze(neighbours, constraints = rep(1, n))
fit <- function(smoothness) {
  prior <- smoothness * neighbours
  field <- numeric(n)
  repeat {
    rate <- expected * exp(field)
    factor <- factorize(prior + Diagonal(x = rate), analysis)
    step <- solve(factor, cases - rate - as.vector(prior %*% field))
    field <- field + step
    if (max(abs(step)) < 1e-8) break
  }
  evidence <- sum(cases * field - rate) - sum(field * (prior %*% field)) / 2 +
    (n - 1) / 2 * log(smoothness) - determinant(factor)$modulus / 2
  list(field = field, factor = factor, evidence = evidence)
}

smoothness <- exp(optimize(function(x) fit(exp(x))$evidence, c(0, 5), maximum = TRUE)$maximum)
best <- fit(smoothness)
deviation <- sqrt(inverse_diagonal(best$factor))
cat(sprintf("smoothness %.2f (true: 8)\n", smoothness))
cat(sprintf("95%% intervals cover %.3f\n", mean(abs(best$field - truth) < 1.96 * deviation)))
