# Analyses and factors.

analyze <- function(Q, constraints = NULL, positions = NULL, predictors = NULL, ...) {
  options <- list(...)
  if (is(Q, "triangularMatrix") && is.null(options[["symmetry"]])) options$symmetry <- "general"
  q <- square(Q, "Q", symmetric = TRUE)
  n <- nrow(q)
  permutation <- NULL
  if (is.numeric(options[["ordering"]])) {
    if (!identical(sort(as.double(options$ordering)), as.double(seq_len(n)))) {
      stop("ordering must list each row once", call. = FALSE)
    }
    permutation <- as.integer(options$ordering) - 1L
    options$ordering <- NULL
  }
  if (!is.null(positions)) positions <- square(positions, "positions", n)
  b <- transposed(predictors, "B", n)
  rows <- transposed(constraints, "constraints", n)
  texts <- option_texts(options)
  handle <- from_library(.Call(c_analyze, q, positions, b, rows, texts, permutation))
  structure(list(handle = handle, pattern = q), class = "starinv_analysis")
}

# R does not see a factor's memory, and would let a loop's dead factors pile up.
unseen <- new.env()
unseen$seconds <- c(young = 0, all = 0)

collect_now_and_then <- function(result) {
  due <- unseen$seconds > c(0.01, 2)
  if (any(due)) gc(verbose = FALSE, full = due[["all"]])
  start <- .Call(c_now)
  force(result)
  unseen$seconds <- replace(unseen$seconds, due, 0) + .Call(c_now) - start
  result
}

factorize <- function(Q, analysis = NULL, ...) {
  if (is.null(analysis)) {
    analysis <- analyze(Q, ...)
    q <- analysis$pattern
  } else if (!inherits(analysis, "starinv_analysis") || ...length() > 0) {
    stop("analysis must come from analyze(), which also takes the options", call. = FALSE)
  } else {
    q <- square(Q, "Q", nrow(analysis$pattern), symmetric = TRUE)
  }
  pattern <- analysis$pattern
  values <- values_on(pattern, q)
  symmetric <- is(pattern, "dsCMatrix")
  handle <- collect_now_and_then(
    from_library(.Call(c_factorize, analysis$handle, values, symmetric))
  )
  structure(list(handle = handle, pattern = pattern, names = dimnames(q)), class = "starinv_factor")
}

solve.starinv_factor <- function(a, b, ...) {
  n <- nrow(a$pattern)
  if (missing(b)) stop("give b, or ask selected_inverse() for a part of the inverse", call. = FALSE)
  known <- as.matrix(b)
  if (!is_real_matrix(known) || nrow(known) != n) {
    stop("b must be a real vector or matrix of ", n, " rows", call. = FALSE)
  }
  storage.mode(known) <- "double"
  x <- from_library(.Call(c_solve, a$handle, known))
  if (!is.null(a$names[[2]]) || !is.null(colnames(known))) {
    dimnames(x) <- list(a$names[[2]], colnames(known))
  }
  if (is.null(dim(b))) x[, 1] else x
}

# Matrix's own generic would refuse a sparse b.
setOldClass("starinv_factor")
setMethod("solve", c("starinv_factor", "Matrix"), function(a, b, ...) solve.starinv_factor(a, b))

determinant.starinv_factor <- function(x, logarithm = TRUE, ...) {
  found <- from_library(.Call(c_determinant, x$handle))
  modulus <- structure(if (logarithm) found[1] else exp(found[1]), logarithm = logarithm)
  structure(list(modulus = modulus, sign = as.integer(found[2])), class = "det")
}

simulate.starinv_factor <- function(object, nsim = 1, seed = NULL, ...) {
  if (!is_one_number(nsim) || nsim < 0 || nsim >= 2^31) {
    stop("nsim must be a whole number from 0 up", call. = FALSE)
  }
  if (is.null(seed)) seed <- sum(floor(stats::runif(2) * 2^26) * c(2^26, 1))
  if (!is_one_number(seed)) {
    stop("seed must be NULL or one number", call. = FALSE)
  }
  x <- from_library(.Call(c_sample, object$handle, nrow(object$pattern), nsim, seed %% 2^52))
  rownames(x) <- object$names[[1]]
  x
}

print.starinv_analysis <- function(x, ...) {
  cat("A StarInv analysis of a matrix of order ", nrow(x$pattern), "\n", sep = "")
  invisible(x)
}

print.starinv_factor <- function(x, ...) {
  cat("A StarInv factor of a matrix of order ", nrow(x$pattern), "\n", sep = "")
  invisible(x)
}
