#include "api/call.hpp"
#include "solver/constraints.hpp"
#include "solver/given.hpp"
#include "solver/predict.hpp"

namespace starinv {
namespace {

template <class T>
Factorization<T> factorization_of(const std::shared_ptr<AnalysisState>& analysis,
                                  const MatrixView<T>& a) {
  return detail::Access::wrap<Factorization<T>>(public_call(analysis->comm(), [&] {
    Matrix<T> room;
    const MatrixView<T> stated = taken_matrix(*analysis, a, room);
    require_predicted_memory(*analysis, scalars_of<T>, stated.symmetry);
    const Interruptible interruptible =
        repeating_progress(analysis->options(), analysis->comm(), "factorizing");
    return factorize_given<T>(analysis, {&stated, 1})[0];
  }));
}

AnalysisState& ordered(AnalysisState& analysis) {
  if (analysis.order_later) public_call(analysis.comm(), [&] { analysis.own_basis(); });
  return analysis;
}

}  // namespace

Analysis::Analysis(const PatternView& pattern, const Options& options, const Request& request) {
  const Comm comm(options.communicator);
  state_ = public_call(comm, [&] { return analyze_request(pattern, options, request, comm); });
}

Analysis::Analysis(std::span<const PatternView> patterns, const Options& options)
    : Analysis(patterns.empty() ? PatternView{} : patterns[0], options,
               {{patterns.begin() + (patterns.empty() ? 0 : 1), patterns.end()}}) {}

Factorization<double> Analysis::factorize(const MatrixView<double>& a) const {
  return factorization_of(state_, a);
}

Factorization<Complex> Analysis::factorize(const MatrixView<Complex>& a) const {
  return factorization_of(state_, a);
}

AnyFactorization Analysis::factorize_any(const MatrixView<double>& a) const {
  if (!state_->border.complex) return factorize(a);
  return factorize(state_->comm().together([&] { return to_complex(a); }));
}

const AnalysisStatistics& Analysis::statistics() const { return ordered(*state_).statistics; }

std::vector<Supernode> Analysis::tree() const {
  return state_->comm().root() ? describe_tree(ordered(*state_).plan()->whole().layout)
                               : unpack_tree(state_->tree, state_->statistics.supernodes);
}

Prediction Analysis::predict(const Scenario& scenario) const {
  return public_call(state_->comm(), [&] { return starinv::predict(*state_, scenario); });
}

}  // namespace starinv
