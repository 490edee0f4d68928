#include "extract/check.hpp"

#include <limits>

#include "base/clock.hpp"
#include "base/fail.hpp"
#include "extract/inverse_reader.hpp"

namespace starinv {
namespace {

constexpr double failure_limit = 1e-4;

/// For each i, the sum over j of measure(A(i,j) Z(j,i)).
template <class T, class Measure>
Array<T> row_sums(const InverseState<T>& state, Measure measure) {
  const Input<T>& input = *state.input;
  const EntryMap& map = input.known->map(state.plan, addressing_of(state, Facing::transposed));
  const auto walk = inverse_reader(state, input.pattern(), map, Facing::transposed);
  const auto fold = [&](T* sums, Offset begin, Offset end) {
    // The terms that the mirror images give a column are added up apart, in a register.
    T mirrored = 0;
    walk(begin, end,
         [&, sums, values = input.values.data(), general = input.general(),
          hermitian = input.hermitian()](const MappedEntry& entry, T z) {
           const T term = measure(times(values[entry.number], z));
           sums[entry.row] += term;
           mirrored +=
               conjugate_if(hermitian, term) * (general || entry.row == entry.column ? 0.0 : 1.0);
           if (entry.last) sums[entry.column] += std::exchange(mirrored, T{});
         });
  };
  Array<T> sums = fold_rows<T>(input.pattern(), state.analysis->threads(), fold, std::plus());
  state.comm().reduce(Comm::Op::sum, sums.span());
  return sums;
}

}  // namespace

template <class T>
Errors measure_errors(const InverseState<T>& state) {
  const Stopwatch watch;
  const Array<T> sums = row_sums(state, std::identity());
  T excess = 0;
  double worst_square = 0;
  Index worst_row = 0;
  for (Index i = 0; i < count(sums); ++i) {
    const T error = sums[i] - 1.0;
    excess += error;
    if (std::norm(error) <= worst_square) continue;
    worst_square = is_finite(error) ? std::norm(error) : std::numeric_limits<double>::infinity();
    worst_row = i;
    if (!is_finite(error)) break;
  }
  const Comm& comm = state.comm();
  return {{comm.max(std::abs(excess) / count(sums)), comm.max(std::sqrt(worst_square)),
           comm.max(watch.seconds())},
          worst_row};
}

template <class T>
double rounding_error(const InverseState<T>& state) {
  double largest = 0;
  for (const T sum : row_sums(state, [](T term) { return magnitude(term); }))
    largest = std::max(largest, std::real(sum));
  return std::numeric_limits<double>::epsilon() * state.comm().max(largest);
}

template <class T>
Check judge_errors(const InverseState<T>& state, const Errors& errors) {
  const auto& [check, worst_row] = errors;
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

template Errors measure_errors(const InverseState<double>&);
template double rounding_error(const InverseState<double>&);
template Check judge_errors(const InverseState<double>&, const Errors&);
template Errors measure_errors(const InverseState<Complex>&);
template double rounding_error(const InverseState<Complex>&);
template Check judge_errors(const InverseState<Complex>&, const Errors&);

}  // namespace starinv
