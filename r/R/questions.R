# What a matrix or its factor is asked.

# Gives ask(factor). A factor that is made for it, with what is `announced`, is freed at once.
with_factor <- function(Q, announced, options, ask) {
  options <- options[!vapply(options, is.null, NA)]
  if (!inherits(Q, "starinv_factor")) {
    factor <- factorize(Q, do.call(analyze, c(list(quote(Q)), announced, options)))
    on.exit(.Call(c_release, factor$handle))
    return(ask(factor))
  }
  if (length(options) > 0) {
    stop("give the constraints and options to factorize(), not beside a factor", call. = FALSE)
  }
  ask(Q)
}

own_positions <- function(pattern) {
  pattern@x <- rep.int(1, length(pattern@i))
  if (!is(pattern, "dsCMatrix")) pattern <- pattern + Matrix::t(pattern)
  pattern@factors <- list()
  Matrix::diag(pattern) <- 1
  pattern
}

selected_inverse <- function(Q, positions = NULL, constraints = NULL, ...) {
  options <- list(constraints = constraints, ...)
  with_factor(Q, list(positions = positions), options, function(factor) {
    q <- factor$pattern
    z <- if (is.null(positions)) own_positions(q) else square(positions, "positions", nrow(q))
    z@x <- from_library(.Call(c_entries, factor$handle, z@p, z@i))
    z@factors <- list()
    z@Dimnames <- if (is.null(factor$names)) list(NULL, NULL) else rev(factor$names)
    z
  })
}

inverse_diagonal <- function(Q, constraints = NULL, ...) {
  with_factor(Q, list(), list(constraints = constraints, ...), function(factor) {
    n <- nrow(factor$pattern)
    found <- from_library(.Call(c_entries, factor$handle, 0:n, seq_len(n) - 1L))
    stats::setNames(found, factor$names[[1]])
  })
}

predictor_variances <- function(Q, B, constraints = NULL, ...) {
  with_factor(Q, list(predictors = B), list(constraints = constraints, ...), function(factor) {
    rows <- transposed(B, "B", nrow(factor$pattern))
    stats::setNames(from_library(.Call(c_variances, factor$handle, rows)), rownames(B))
  })
}
