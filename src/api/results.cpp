// Factorization and SelectedInverse.
#include <numeric>

#include "api/call.hpp"
#include "extract/extract.hpp"
#include "factor/solve.hpp"
#include "questions/questions.hpp"
#include "solver/given.hpp"
#include "solver/mend.hpp"
#include "solver/sample.hpp"
#include "sparse/predictors.hpp"

namespace starinv {
namespace {

template <class T>
Determinant right_determinant(const FactorState<T>& state) {
  const Determinant determinant = state.determinant.constrained();
  const double limit = determinant_limit(state.analysis->options(), state.input->n());
  if (determinant.error <= limit) return determinant;
  fail(ErrorKind::numerical,
       "the determinant has a measured error of {:.1e}, above the {:g} that the --check-limit "
       "allows; {}",
       determinant.error, limit, ill_conditioned(state.statistics.condition_estimate));
}

template <class T, class U>
std::vector<U> solve_given(const FactorState<T>& state, std::span<const U> b, Index sides) {
  return factor_call(state, "solving", [&] {
    const Offset rows = visible_rows(state);
    if (sides < 0 || std::ssize(b) != rows * sides) {
      fail(ErrorKind::input, "{} right-hand sides of {} rows were announced, but {} values given",
           sides, rows, b.size());
    }
    if (state.comm().min(sides) != state.comm().max(sides))
      fail(ErrorKind::input, "the ranks disagree on the number of right-hand sides");
    const auto finite = [&](Offset begin, Offset end) {
      return all_finite(b.subspan(begin, end - begin));
    };
    if (!parallel_all(state.analysis->threads(), std::ssize(b), values_per_piece, finite))
      fail(ErrorKind::input, "a right-hand side holds NaN or infinity");
    const Offset height = state.input->pattern().columns();
    if (height == rows) return solve(state, b, sides);
    return without_border(state, solve<T, U>(state, with_height(b, sides, height), sides), sides);
  });
}

template <class T, class U>
U trace_with_given(const InverseState<T>& state, MatrixView<U> b) {
  return public_call(*state.analysis, [&] {
    Matrix<U> room;
    b = taken_operand(*state.analysis, b, "B", room);
    Matrix<U> whole;
    if (b.symmetry != Symmetry::general) b = whole = both_triangles(b, state.comm());
    return trace_with(state, b);
  });
}

template <class T, class U>
std::vector<U> variances_of_given(const InverseState<T>& state, const RowsView<U>& b) {
  return public_call(*state.analysis, [&] {
    validate_rows(b, state.analysis->order(), "the predictor matrix");
    return announced_variances(state, b);
  });
}

}  // namespace

template <class T>
double Factorization<T>::log_abs_det() const {
  return right_determinant(*state_).log_abs;
}

template <class T>
T Factorization<T>::det_phase() const {
  if constexpr (is_complex<T>) {
    return right_determinant(*state_).phase;
  } else {
    return state_->determinant.constrained().phase.real();
  }
}

template <class T>
std::optional<Inertia> Factorization<T>::inertia() const {
  return state_->determinant.constrained().inertia;
}

template <class T>
const FactorStatistics& Factorization<T>::statistics() const {
  return state_->statistics;
}

template <class T>
const RunStatistics& Factorization<T>::answer_statistics() const {
  return state_->last_answer.statistics;
}

template <class T>
std::vector<T> Factorization<T>::solve(std::span<const T> b, Index right_hand_sides) const {
  return solve_given(*state_, b, right_hand_sides);
}

template <class T>
template <std::same_as<Complex> U>
std::vector<U> Factorization<T>::solve(std::span<const U> b, Index right_hand_sides) const {
  return solve_given(*state_, b, right_hand_sides);
}

template <class T>
std::vector<T> Factorization<T>::sample(Index count, std::uint64_t seed) const {
  return factor_call(*state_, "sampling", [&] {
    return without_border(*state_, starinv::sample(*state_, count, seed), count);
  });
}

template <class T>
std::vector<T> Factorization<T>::sample_from(std::span<const T> noise, Index count) const {
  return factor_call(*state_, "sampling", [&] {
    return without_border(*state_, starinv::sample_from(*state_, count, noise), count);
  });
}

template <class T>
Matrix<T> Factorization<T>::matrix() const {
  const Input<T>& input = *state_->input;
  const Index n = state_->analysis->order();
  const Index first = input.ranges[state_->comm().rank()];
  Matrix<T> a{{n, std::min(first, n)}, {}, input.symmetry};
  reserve_large(a.values, input.values.size());
  reserve_large(a.pattern.rows, input.values.size());
  const PatternView& pattern = input.pattern();
  for (Index j = 0; j < visible_rows(*state_); ++j) {
    for (Offset e = pattern.column_starts[j]; e < pattern.column_starts[j + 1]; ++e) {
      const Index row = input.lines().user(pattern.rows[e]);
      if (row >= n) continue;
      a.pattern.rows.push_back(row);
      a.values.push_back(input.values[e]);
    }
    a.pattern.column_starts.push_back(std::ssize(a.values));
  }
  return a;
}

template <class T>
SelectedInverse<T> Factorization<T>::invert(KeepFactor keep) {
  return detail::Access::wrap<SelectedInverse<T>>(factor_call(*state_, "inverting", [&] {
    const bool solves_predictors = state_->analysis->predictors.left_out;
    if (solves_predictors) keep = KeepFactor::yes;
    auto inverse =
        std::make_shared<InverseState<T>>(std::move(checked_inverses<T>({state_}, keep)[0]));
    if (solves_predictors) inverse->factor = state_;
    state_->inverse = inverse;
    return inverse;
  }));
}

template <class T>
std::vector<T> SelectedInverse<T>::diagonal() const {
  return public_call(*state_->analysis,
                     [&] { return without_border(*state_, extract_diagonal(*state_)); });
}

template <class T>
std::vector<T> SelectedInverse<T>::entries(const PatternView& positions) const {
  std::vector<T> values =
      state_->comm().together([&] { return large_vector<T>(positions.rows.size()); });
  entries(positions, values);
  return values;
}

template <class T>
void SelectedInverse<T>::entries(const PatternView& positions, std::span<T> values) const {
  public_call(*state_->analysis, [&] {
    extract_entries(
        *state_, taken_positions(*state_->analysis, positions, "the pattern of entries"), values);
  });
}

template <class T>
Matrix<T> SelectedInverse<T>::factor_entries() const {
  return public_call(*state_->analysis, [&] { return extract_factor_entries(*state_); });
}

template <class T>
T SelectedInverse<T>::trace() const {
  return public_call(*state_->analysis, [&] { return extract_trace(*state_); });
}

template <class T>
T SelectedInverse<T>::trace_with(const MatrixView<T>& b) const {
  return trace_with_given(*state_, b);
}

template <class T>
template <std::same_as<Complex> U>
U SelectedInverse<T>::trace_with(const MatrixView<U>& b) const {
  return trace_with_given(*state_, b);
}

template <class T>
std::vector<T> SelectedInverse<T>::predictor_variances(const RowsView<T>& b) const {
  return variances_of_given(*state_, b);
}

template <class T>
template <std::same_as<Complex> U>
std::vector<U> SelectedInverse<T>::predictor_variances(const RowsView<U>& b) const {
  return variances_of_given(*state_, b);
}

template <class T>
std::vector<double> SelectedInverse<T>::row_errors() const {
  return {state_->row_errors.begin(), state_->row_errors.begin() + visible_rows(*state_)};
}

template <class T>
const Check& SelectedInverse<T>::check() const {
  return state_->check;
}

template <class T>
const RunStatistics& SelectedInverse<T>::statistics() const {
  return state_->statistics;
}

STARINV_INSTANTIATE_CLASS(Factorization);
STARINV_INSTANTIATE_CLASS(SelectedInverse);
template std::vector<Complex> Factorization<double>::solve(std::span<const Complex>, Index) const;
template Complex SelectedInverse<double>::trace_with(const MatrixView<Complex>&) const;
template std::vector<Complex> SelectedInverse<double>::predictor_variances(
    const RowsView<Complex>&) const;

}  // namespace starinv
