#include "api/call.hpp"
#include "api/stated_symmetry.hpp"
#include "solver/analyze.hpp"
#include "solver/constraints.hpp"
#include "solver/predict.hpp"

namespace starinv {
namespace {

template <class T>
Factorization<T> factorization_of(const std::shared_ptr<AnalysisState>& analysis,
                                  const MatrixView<T>& a) {
  return detail::Access::wrap<Factorization<T>>(public_call(analysis->comm(), [&] {
    Matrix<T> whole;
    const auto stated = with_stated_symmetry(a, analysis->options(), whole, analysis->comm());
    require_predicted_memory(*analysis, scalars_of<T>, stated.symmetry);
    const Interruptible interruptible =
        repeating_progress(analysis->options(), analysis->comm(), "factorizing");
    return factorize_given<T>(analysis, {&stated, 1}, Purpose::inverse)[0];
  }));
}

}  // namespace

Analysis::Analysis(const PatternView& pattern, const Options& options)
    : Analysis(std::span(&pattern, 1), options) {}

Analysis::Analysis(std::span<const PatternView> patterns, const Options& options) {
  const Comm comm(options.communicator);
  state_ = public_call(comm, [&] { return analyze(patterns, options, comm); });
}

Factorization<double> Analysis::factorize(const MatrixView<double>& a) const {
  return factorization_of(state_, a);
}

Factorization<Complex> Analysis::factorize(const MatrixView<Complex>& a) const {
  return factorization_of(state_, a);
}

const AnalysisStatistics& Analysis::statistics() const { return state_->statistics; }

std::vector<Supernode> Analysis::tree() const {
  return state_->comm().root() ? describe_tree(state_->plan->whole().layout)
                               : unpack_tree(state_->tree, state_->statistics.supernodes);
}

Prediction Analysis::predict(const Scenario& scenario) const {
  return public_call(state_->comm(), [&] { return starinv::predict(*state_, scenario); });
}

}  // namespace starinv
