# Prints the seconds of the package's calls on a matrix file, each with a factorization, as JSON.
library(starinv)

q <- methods::as(Matrix::readMM(commandArgs(trailingOnly = TRUE)), "CsparseMatrix")
analysis <- analyze(q, uses = 100)
b <- rep(1, nrow(q))
calls <- list(
  "log-determinant" = determinant, solve = function(factor) solve(factor, b),
  diagonal = inverse_diagonal, sample = simulate
)

spell <- function(call) {
  start <- proc.time()[["elapsed"]]
  done <- 0
  while (done < 2 || proc.time()[["elapsed"]] - start < 0.1) {
    call(factorize(q, analysis))
    done <- done + 1
  }
  (proc.time()[["elapsed"]] - start) / done
}

seconds <- vapply(calls, function(call) min(replicate(4, spell(call))), 0)
cat("{", paste0('"', names(seconds), '": ', seconds, collapse = ", "), "}\n")
