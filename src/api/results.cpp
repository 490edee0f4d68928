// Factorization and SelectedInverse.
#include <numeric>

#include "api/call.hpp"
#include "extract/extract.hpp"
#include "factor/solve.hpp"
#include "solver/checked_inverse.hpp"
#include "solver/sample.hpp"

namespace starinv {

template <class T>
double Factorization<T>::log_abs_det() const {
  return state_->determinant.constrained().log_abs;
}

template <class T>
T Factorization<T>::det_phase() const {
  if constexpr (is_complex<T>) {
    return state_->determinant.constrained().phase;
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
std::vector<T> Factorization<T>::solve(std::span<const T> b, Index right_hand_sides) const {
  return public_call(state_->comm(), [&] {
    require_factor(*state_);
    const Interruptible interruptible =
        repeating_progress(state_->analysis->options(), state_->comm(), "solving");
    return starinv::solve(*state_, b, right_hand_sides);
  });
}

template <class T>
std::vector<T> Factorization<T>::sample(Index count, std::uint64_t seed) const {
  return public_call(state_->comm(), [&] {
    require_factor(*state_);
    const Interruptible interruptible =
        repeating_progress(state_->analysis->options(), state_->comm(), "sampling");
    return starinv::sample(*state_, count, seed);
  });
}

template <class T>
SelectedInverse<T> Factorization<T>::invert(KeepFactor keep) {
  return detail::Access::wrap<SelectedInverse<T>>(public_call(state_->comm(), [&] {
    const Interruptible interruptible =
        repeating_progress(state_->analysis->options(), state_->comm(), "inverting");
    return std::make_shared<InverseState<T>>(std::move(checked_inverses<T>({state_}, keep)[0]));
  }));
}

template <class T>
std::vector<T> SelectedInverse<T>::diagonal() const {
  return public_call(state_->comm(), [&] { return extract_diagonal(*state_); });
}

template <class T>
std::vector<T> SelectedInverse<T>::entries(const PatternView& positions) const {
  return public_call(state_->comm(), [&] { return extract_entries(*state_, positions); });
}

template <class T>
void SelectedInverse<T>::entries(const PatternView& positions, std::span<T> values) const {
  public_call(state_->comm(), [&] { extract_entries(*state_, positions, values); });
}

template <class T>
Matrix<T> SelectedInverse<T>::factor_entries() const {
  return public_call(state_->comm(), [&] { return extract_factor_entries(*state_); });
}

template <class T>
T SelectedInverse<T>::trace() const {
  return public_call(state_->comm(), [&] {
    const std::vector<T> own = extract_diagonal(*state_);
    const Input<T>& input = *state_->input;
    const Index unknowns = input.n() - state_->determinant.multipliers;
    const Index counted = std::clamp(unknowns - input.ranges[state_->comm().rank()], 0, count(own));
    return state_->comm().sum(std::reduce(own.begin(), own.begin() + counted));
  });
}

template <class T>
T SelectedInverse<T>::trace_with(const MatrixView<T>& b) const {
  return public_call(state_->comm(), [&] { return starinv::trace_with(*state_, b); });
}

template <class T>
std::vector<T> SelectedInverse<T>::predictor_variances(const RowsView<T>& b) const {
  return public_call(state_->comm(), [&] { return starinv::predictor_variances(*state_, b); });
}

template <class T>
std::vector<double> SelectedInverse<T>::row_errors() const {
  return {state_->row_errors.begin(), state_->row_errors.end()};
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

}  // namespace starinv
