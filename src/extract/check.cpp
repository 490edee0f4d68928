#include <limits>

#include "base/clock.hpp"
#include "base/fail.hpp"
#include "extract/extract.hpp"
#include "extract/inverse_reader.hpp"

namespace starinv {
namespace {

constexpr double failure_limit = 1e-4;

/// The diagonal of A Z.
template <class T>
std::vector<T> row_sums(const FactorState<T>& state) {
  const Input<T>& input = *state.input;
  const auto z =
      inverse_reader(state, input.known->map(state.plan, addressing_of(state, true)), true);
  std::vector<T> sums = fold_rows<T>(
      input.pattern(), state.analysis->threads(),
      [&](T* sum, Offset e, Index i, Index j) {
        const T term = times(input.values[e], z(e, i, j));
        sum[i] += term;
        if (i != j && !input.general()) sum[j] += conjugate_if(input.hermitian(), term);
      },
      std::plus());
  state.comm().reduce(Comm::Op::sum, std::span(sums));
  return sums;
}

}  // namespace

template <class T>
Check check_inverse(const FactorState<T>& state) {
  const Stopwatch watch;
  const std::vector<T> sums = row_sums(state);
  T excess = 0;
  double worst_square = 0;
  Index worst_row = 0;
  for (Index i = 0; i < count(sums); ++i) {
    const T error = sums[i] - 1.0;
    const double square =
        is_finite(error) ? std::norm(error) : std::numeric_limits<double>::infinity();
    excess += error;
    if (square > worst_square) {
      worst_square = square;
      worst_row = i;
    }
  }
  const Comm& comm = state.comm();
  const Check check{comm.max(std::abs(excess) / count(sums)), comm.max(std::sqrt(worst_square)),
                    comm.max(watch.seconds())};
  if (check.row_error > failure_limit) {
    const bool pivoted =
        state.factor_statistics.factorizer == Factorizer::ldlt || state.input->general();
    fail(ErrorKind::numerical,
         "the result failed its check: row {} has an error of {:.1e}, above {:.0e}. The matrix is "
         "singular or nearly so{}",
         worst_row + 1, check.row_error, failure_limit,
         pivoted ? "" : ", or needs the pivoting of the ldlt factorizer");
  }
  if (check.row_error > row_error_limit) {
    state.analysis->say(Severity::warning,
                        fmt::format("row {} has an error of {:.1e}: the matrix is ill-conditioned, "
                                    "and the result has lost digits",
                                    worst_row + 1, check.row_error));
  }
  return check;
}

template Check check_inverse(const FactorState<double>&);
template Check check_inverse(const FactorState<Complex>&);

}  // namespace starinv
