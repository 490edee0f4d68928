#include "extract/check.hpp"

#include <limits>

#include "base/clock.hpp"
#include "base/fail.hpp"
#include "extract/inverse_reader.hpp"

namespace starinv {
namespace {

/// For each line i that this rank owns, the sum over j of measure(A(i,j) Z(j,i)).
template <class T, class Measure>
Array<T> row_sums(const InverseState<T>& state, Measure measure) {
  const Input<T>& input = *state.input;
  const EntryMap& map = input.known->map(state.plan, addressing_of(state, Facing::transposed));
  const auto walk = inverse_reader(state, *input.known, map, Facing::transposed);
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
  input.shared().collect(sums.data(), std::plus());
  return sums;
}

}  // namespace

template <class T>
void measure_errors(InverseState<T>& state) {
  const Stopwatch watch;
  const Array<T> on_lines = row_sums(state, std::identity());
  const auto sums = state.input->template own<T>(on_lines.span());
  state.row_errors = Array<double>(sums.size());
  T excess = 0;
  double worst = 0;
  for (Index i = 0; i < count(sums); ++i) {
    if (!state.is_checked(i)) continue;
    const T error = sums[i] - 1.0;
    excess += error;
    const double size = is_complex<T> ? std::sqrt(std::norm(error)) : magnitude(error);
    state.row_errors[i] = std::isnan(size) ? std::numeric_limits<double>::infinity() : size;
    worst = std::max(worst, state.row_errors[i]);
  }
  const Comm& comm = state.comm();
  state.check = {std::abs(comm.sum(excess)) / state.input->n(), comm.max(worst),
                 comm.max(watch.seconds())};
}

template <class T>
double rounding_error(const InverseState<T>& state) {
  double largest = 0;
  const Array<T> sums = row_sums(state, [](T term) { return magnitude(term); });
  const auto own = state.input->template own<T>(sums.span());
  for (Index i = 0; i < count(own); ++i) {
    if (state.is_checked(i)) largest = std::max(largest, std::real(own[i]));
  }
  return std::numeric_limits<double>::epsilon() * state.comm().max(largest);
}

template <class T>
double relative_row_error(const InverseState<T>& state) {
  double largest = 0;
  const Array<T> sums = row_sums(state, [](T term) { return magnitude(term); });
  const auto own = state.input->template own<T>(sums.span());
  for (Index i = 0; i < count(own); ++i) {
    const double error = state.row_errors[i];
    if (error > 0)
      largest = std::max(largest, is_finite(error) ? error / std::real(own[i]) : error);
  }
  return state.comm().max(largest);
}

template <class T>
void mark_own_rows(const Blocks<T>& state, const KnownPattern& positions, std::span<char> rows) {
  std::vector<char> lines(state.comm().size() == 1 ? 0 : positions.pattern().n);
  char* marks = state.comm().size() == 1 ? rows.data() : lines.data();
  for_each_entry(positions.pattern(), [&](Offset, Index i, Index j) { marks[i] = marks[j] = 1; });
  if (state.comm().size() > 1)
    positions.lines().route(state.input->ranges).deliver(marks, rows.data(), std::bit_or<char>());
}

template <class T>
void require_good_rows(const InverseState<T>& state, const KnownPattern* positions) {
  if (!state.refusal) return;
  const std::vector<char>& good = state.refusal->good_rows;
  std::vector<char> wanted(good.size(), static_cast<char>(positions == nullptr));
  if (positions != nullptr) mark_own_rows(state, *positions, wanted);
  const auto bad = std::ranges::mismatch(wanted, good, std::less_equal()).in1;
  const Index first = state.input->ranges[state.comm().rank()];
  const Index row = state.comm().min(
      bad == wanted.end() ? state.input->n() : first + static_cast<Index>(bad - wanted.begin()));
  if (row >= state.analysis->order()) return;
  fail(
      ErrorKind::numerical,
      "the result failed its check: row {} is among those that were not asked for, with a measured "
      "error of {:.1e}, too much for the --check-limit of {:g}; {}",
      row + 1, state.refusal->error, state.analysis->options().check_limit, state.refusal->cause);
}

STARINV_INSTANTIATE(relative_row_error);
STARINV_INSTANTIATE(mark_own_rows);
STARINV_INSTANTIATE(require_good_rows);
STARINV_INSTANTIATE(measure_errors);
STARINV_INSTANTIATE(rounding_error);

}  // namespace starinv
