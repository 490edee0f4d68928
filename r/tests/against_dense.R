library(Matrix)
library(starinv)

same <- function(x, y, tolerance = 1e-10) {
  stopifnot(isTRUE(all.equal(as.matrix(x), as.matrix(y), tolerance, check.attributes = FALSE)))
}
refused <- function(call, words) {
  stopifnot(grepl(words, tryCatch(is.null(call), error = conditionMessage), fixed = TRUE))
}

set.seed(1)
n <- 40
general <- rsparsematrix(n, n, 0.06) + Diagonal(n, 5)
q <- crossprod(general)
b <- rsparsematrix(7, n, 0.1)
classes <- list(
  q, t(q), as(q, "generalMatrix"), as(q, "TsparseMatrix"), as(q, "RsparseMatrix"), as.matrix(q),
  Matrix(as.matrix(q), sparse = FALSE), general, tril(general), Diagonal(n, 2), Diagonal(n),
  diagN2U(tril(general) / 5), as(sample(n), "pMatrix"), Diagonal(n) > 0
)
for (a in classes) {
  dense <- as.matrix(a) + 0
  z <- solve(dense)
  same(inverse_diagonal(a), diag(z))
  same(selected_inverse(a), z * (dense != 0 | t(dense) != 0 | diag(n) == 1))
  same(predictor_variances(a, b), diag(b %*% z %*% t(b)))
  factor <- factorize(a)
  same(selected_inverse(factor, crossprod(b)), z * (as.matrix(crossprod(b)) != 0))
  same(solve(factor, t(b)), z %*% t(b))
  same(base::solve(factor, 1:n), z %*% (1:n))
  same(unlist(determinant(factor)), unlist(determinant(dense)))
}

# One analysis serves other storage, and a part of the positions.
for (analysed in list(q, as(q, "generalMatrix"))) {
  analysis <- analyze(analysed, ordering = n:1, block_size = 8, definite = TRUE)
  for (a in list(2 * q, t(q), as.matrix(q), Diagonal(n, 3))) {
    same(inverse_diagonal(factorize(a, analysis)), diag(solve(as.matrix(a))))
  }
  refused(factorize(q + crossprod(b), analysis), "outside the analysed positions")
  refused(factorize(-q, analysis), "definite")
}

walk <- crossprod(diff(Diagonal(5)))
dimnames(walk) <- list(letters[1:5], letters[1:5])
covariance <- solve(as.matrix(walk) + 1 / 5) - 1 / 5
factor <- factorize(walk, constraints = rep(1, 5), threads = 1)
same(inverse_diagonal(factor), diag(covariance))
stopifnot(identical(names(inverse_diagonal(walk, rep(1, 5))), letters[1:5]))
same(tcrossprod(simulate(factor, 1e5)) / 1e5, covariance, 0.02)
stopifnot(identical(simulate(factor, seed = 3), simulate(factor, seed = 3)))

refused(inverse_diagonal(walk), "singular")
refused(inverse_diagonal(as(tril(q), "generalMatrix")), "symmetry = \"symmetric\"")
refused(inverse_diagonal(q, thread = 1), "no option 'thread'")
refused(inverse_diagonal(factor, constraints = 1:5), "to factorize()")
refused(predictor_variances(q, b[, -1]), "B has 39 columns")
refused(solve(unserialize(serialize(factor, NULL)), 1:5), "make it anew")

# The parent's workers have run before the fork.
line <- crossprod(diff(Diagonal(150))) + Diagonal(150)
mesh <- forceSymmetric(kronecker(line, Diagonal(150)) + kronecker(Diagonal(150), line))
analysis <- analyze(mesh, threads = 2)
trace_at <- function(scale) scale * sum(inverse_diagonal(factorize(scale * mesh, analysis)))
expected <- trace_at(1)
same(unlist(parallel::mclapply(1:4, trace_at, mc.cores = 2)), rep(expected, 4))
same(trace_at(2), expected)
