\name{selected_inverse}
\alias{selected_inverse}
\alias{inverse_diagonal}
\alias{predictor_variances}
\title{Entries of the inverse of a sparse matrix}
\description{
These give parts of the inverse of \code{Q} without forming it. If \code{Q} is the precision matrix
of \eqn{x}, they are covariances, marginal variances, and the variances of \eqn{Bx}.
A result has four right digits at the least, or the call fails and names the cause.
}
\usage{
selected_inverse(Q, positions = NULL, constraints = NULL, ...)
inverse_diagonal(Q, constraints = NULL, ...)
predictor_variances(Q, B, constraints = NULL, ...)
}
\arguments{
\item{Q}{A square real matrix of any class of \pkg{Matrix}, a base matrix, or a result of
  \code{\link{factorize}}. A symmetric class is fastest.}
\item{positions}{A sparse matrix, whose stored entries are wanted. By default those of \code{Q},
  of its transpose and of the diagonal.}
\item{B}{A matrix with a row for each linear predictor.}
\item{constraints}{A matrix \eqn{C}, or a vector for one row. All results are then those under
  \eqn{Cx = 0}, and \code{Q} may be singular. A factor has its own.}
\item{\dots}{Options, as for \code{\link{analyze}}.}
}
\value{
\code{selected_inverse} gives a \code{dgCMatrix}, or a \code{dsCMatrix} on the positions of a
symmetric class. The others give a vector.
}
\examples{
walk <- Matrix::crossprod(Matrix::diff(Matrix::Diagonal(6)))
inverse_diagonal(walk, constraints = rep(1, 6))
Q <- walk + Matrix::Diagonal(6)
selected_inverse(Q)
predictor_variances(Q, rbind(first_less_last = c(1, 0, 0, 0, 0, -1)))
}
