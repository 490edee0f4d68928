# Matrices and options, as the library takes them.

is_real_matrix <- function(x) is.matrix(x) && (is.numeric(x) || is.logical(x))

is_one_number <- function(x) is.numeric(x) && length(x) == 1 && is.finite(x)

# A dgCMatrix, or with `symmetric` perhaps a dsCMatrix.
compressed <- function(x, name, symmetric = FALSE) {
  if (is(x, "dgCMatrix") || (symmetric && is(x, "dsCMatrix"))) {
    return(x)
  }
  if (!is(x, "Matrix") && !is_real_matrix(x)) {
    stop(name, " must be a real matrix, dense or of the package Matrix", call. = FALSE)
  }
  # A base matrix must not be taken for symmetric by R's own tolerance.
  if (is.matrix(x)) x <- as(x, "generalMatrix")
  x <- as(as(x, "CsparseMatrix"), "dMatrix")
  if (symmetric && is(x, "symmetricMatrix")) x else as(x, "generalMatrix")
}

square <- function(x, name, order = NULL, symmetric = FALSE) {
  x <- compressed(x, name, symmetric)
  if (nrow(x) != ncol(x) || (!is.null(order) && nrow(x) != order)) {
    wanted <- if (is.null(order)) "square" else paste(order, "x", order)
    stop(name, " is ", nrow(x), " x ", ncol(x), ", but must be ", wanted, call. = FALSE)
  }
  x
}

# The rows of B or C, as columns. A vector is one row.
transposed <- function(x, name, order) {
  if (is.null(x)) {
    return(NULL)
  }
  x <- compressed(if (is.null(dim(x))) rbind(x) else x, name)
  if (ncol(x) != order) {
    stop(name, " has ", ncol(x), " columns, but Q has the order ", order, call. = FALSE)
  }
  Matrix::t(x)
}

columns_of <- function(x) rep.int(seq_len(ncol(x)) - 1L, diff(x@p))

# The values of Q at the analysed positions, which must hold its own.
values_on <- function(pattern, q) {
  if (identical(class(q), class(pattern)) && identical(q@p, pattern@p) &&
    identical(q@i, pattern@i)) {
    return(q@x)
  }
  if (!is(pattern, "dsCMatrix")) {
    q <- as(q, "generalMatrix")
  } else if (is(q, "dsCMatrix")) {
    if (q@uplo != pattern@uplo) q <- Matrix::t(q)
  } else if (Matrix::isSymmetric(q, checkDN = FALSE)) {
    q <- Matrix::forceSymmetric(q, pattern@uplo)
  } else {
    stop("Q is not symmetric, but the analysed matrix was", call. = FALSE)
  }
  key <- function(x) as.double(columns_of(x)) * nrow(x) + x@i
  at <- match(key(q), key(pattern))
  if (any(is.na(at) & (is.na(q@x) | q@x != 0))) {
    stop("Q has entries outside the analysed positions; analyse it anew", call. = FALSE)
  }
  replace(numeric(length(pattern@i)), at[!is.na(at)], q@x[!is.na(at)])
}

# As the tool takes it.
option_text <- function(name, value) {
  if (!is.atomic(value) || !(length(value) %in% 1:2) || anyNA(value)) {
    stop(name, " takes a word or a number", call. = FALSE)
  }
  if (is.logical(value)) value <- ifelse(value, if (name == "subtrees") "auto" else "on", "off")
  if (is.numeric(value)) value <- sprintf("%.15g", value)
  paste(value, collapse = "x")
}

option_texts <- function(options) {
  if (length(options) > 0 && (is.null(names(options)) || any(names(options) == ""))) {
    stop("options must have names, as in threads = 2", call. = FALSE)
  }
  options <- options[!vapply(options, is.null, NA)]
  vapply(names(options), function(name) option_text(name, options[[name]]), "")
}

# The library spells options as the tool does.
from_library <- function(result) {
  in_r_words <- function(condition) {
    text <- gsub("--([a-z]+)-([a-z]+)", "\\1_\\2", conditionMessage(condition))
    gsub("--", "", gsub("--(symmetry|factorizer|ordering) ([a-z]+)", "\\1 = \"\\2\"", text))
  }
  withCallingHandlers(
    result,
    error = function(condition) stop(in_r_words(condition), call. = FALSE),
    warning = function(condition) {
      warning(in_r_words(condition), call. = FALSE)
      invokeRestart("muffleWarning")
    }
  )
}
