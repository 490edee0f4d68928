\name{factorize}
\alias{analyze}
\alias{factorize}
\alias{solve.starinv_factor}
\alias{solve,starinv_factor,Matrix-method}
\alias{determinant.starinv_factor}
\alias{simulate.starinv_factor}
\title{Factors of a sparse matrix}
\description{
An analysis depends on the positions of the entries alone, and serves all matrices on them or on a
part of them. A factor gives solves, the determinant and samples, and takes the place of \code{Q} in
\code{\link{selected_inverse}} and its relatives.
}
\usage{
analyze(Q, constraints = NULL, positions = NULL, predictors = NULL, ...)
factorize(Q, analysis = NULL, ...)
\method{solve}{starinv_factor}(a, b, ...)
\method{determinant}{starinv_factor}(x, logarithm = TRUE, ...)
\method{simulate}{starinv_factor}(object, nsim = 1, seed = NULL, ...)
}
\arguments{
\item{Q}{A square real matrix of any class of \pkg{Matrix}, or a base matrix.}
\item{constraints}{A matrix \eqn{C}, or a vector for one row. All results are then those under
  \eqn{Cx = 0}.}
\item{positions, predictors}{What \code{\link{selected_inverse}} and
  \code{\link{predictor_variances}} will be asked. They are hints for speed.}
\item{analysis}{A result of \code{analyze}. Without one, \code{factorize} makes its own.}
\item{\dots}{For \code{analyze}, the options of \code{starinv --options} with \code{_} for \code{-},
  as in \code{threads = 1} or \code{definite = TRUE}. \code{ordering} may also be the rows in
  elimination order. \code{factorize} passes them on to its own analysis, and the methods ignore them.}
\item{a, x, object}{A factor.}
\item{b}{A vector, or a dense or sparse matrix.}
\item{logarithm}{Whether the modulus is given by its logarithm.}
\item{nsim}{The number of draws.}
\item{seed}{A number. With \code{NULL} it is drawn, so that \code{\link{set.seed}} applies.}
}
\value{
\code{solve} gives a vector or a base matrix. \code{determinant} gives what base R's does, for
\code{Q} itself and not for a triangular factor. \code{simulate} gives a matrix with a column for each
draw, with mean zero and the inverse of \code{Q} as covariance.
}
\details{
The children of \code{parallel::mclapply} can use the analyses and factors of their parent. Each takes
all cores, so analyse with \code{threads = 1}. These objects cannot be saved, or sent to another
process.
}
\examples{
walk <- Matrix::crossprod(Matrix::diff(Matrix::Diagonal(6)))
analysis <- analyze(walk)
for (noise in c(0.1, 1)) {
  factor <- factorize(walk + Matrix::Diagonal(6, 1 / noise), analysis)
  print(c(determinant(factor)$modulus, solve(factor, 1:6)))
}
simulate(factor, 2, seed = 1)
}
