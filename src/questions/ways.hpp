// The ways to answer a question from a factor, and what each costs. All functions are collective.
#pragma once

#include "state/inverse.hpp"
#include "state/trust.hpp"

namespace starinv {

/// The whole inverse that the caller has made and still keeps, or null.
template <class T>
std::shared_ptr<InverseState<T>> live_inverse(const FactorState<T>& factor) {
  const auto inverse = factor.inverse.lock();
  return factor.comm().any(!inverse || inverse->plan != factor.plan) ? nullptr : inverse;
}

/// Whether the factor's structure has all these positions of the inverse.
template <class T>
bool holds(const FactorState<T>& factor, KnownPattern& positions);

/// The same for each position.
std::vector<char> held_positions(const Plan& plan, const PatternView& positions, const Comm& comm);

/// The inverse, at least at these positions, which the factor holds. Null if that would cost more
/// than the `budget`.
template <class T>
std::shared_ptr<InverseState<T>> inverse_within(const SharedFactor<T>& factor,
                                                const std::shared_ptr<KnownPattern>& positions,
                                                double budget, KeepFactor keep);

/// The inverse on the paths from the positions to the root, whatever it costs.
template <class T>
std::shared_ptr<InverseState<T>> inverse_on_paths(const SharedFactor<T>& factor,
                                                  const std::shared_ptr<KnownPattern>& positions,
                                                  KeepFactor keep);

bool has_analysed(AnalysisState& analysis, std::span<const PatternView> patterns);

/// An analysis that has further positions. Null if making it, and the work(totals) that follows on
/// it, would cost more than the `budget`.
std::shared_ptr<AnalysisState> wider_within(AnalysisState& analysis,
                                            std::span<const PatternView> further, double budget,
                                            const std::function<double(const Totals&)>& work);

/// A factor of a narrow one's matrix that holds the positions. Null if making and inverting it
/// would cost more than the `budget`.
template <class T>
SharedFactor<T> widened_within(const FactorState<T>& narrow,
                               const std::shared_ptr<KnownPattern>& positions, double budget);

/// For a factor with a coupling: whether the inverses of its diagonal blocks have these positions.
template <class T>
bool is_within_blocks(const FactorState<T>& factor, const PatternView& positions);

/// The factor's matrix, factorized again: on that analysis, in scalars U, and with that symmetry,
/// which its values must have.
template <class T, class U>
SharedFactor<U> recast(const FactorState<T>& factor, const std::shared_ptr<AnalysisState>& analysis,
                       Symmetry symmetry, Purpose purpose);

}  // namespace starinv
