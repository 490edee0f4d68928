#include <list>

#include "api/call.hpp"
#include "base/fail.hpp"
#include "codelets/task.hpp"
#include "solver/constraints.hpp"
#include "solver/given.hpp"
#include "solver/predict.hpp"

namespace starinv {
namespace {

/// More than so many a worker keep it no busier.
constexpr int matrices_a_worker = 2;
/// The tasks of a run tell this many apart.
constexpr int most_at_once = 1 << Key::lane_bits;

template <class T>
std::vector<Factorization<T>> factorizations_of(const std::shared_ptr<AnalysisState>& analysis,
                                                std::span<const MatrixView<T>> all) {
  const Comm& comm = analysis->comm();
  return public_call(*analysis, [&] {
    if (comm.min(count(all)) != comm.max(count(all)))
      fail(ErrorKind::input, "the ranks disagree on the number of matrices");
    const Interruptible interruptible =
        repeating_progress(analysis->options(), comm, "factorizing");
    const int at_once =
        std::min(most_at_once, matrices_a_worker * comm.size() * analysis->threads());
    std::vector<Factorization<T>> factors;
    while (factors.size() < all.size()) {
      std::list<Matrix<T>> rooms;
      std::vector<MatrixView<T>> batch;
      for (const MatrixView<T>& a : all.subspan(factors.size())) {
        const MatrixView<T> stated = taken_matrix(*analysis, a, rooms.emplace_back());
        if (!batch.empty() && stated.symmetry != batch[0].symmetry) break;
        batch.push_back(stated);
        if (count(batch) == at_once) break;
      }
      require_predicted_memory(*analysis, scalars_of<T>, batch[0].symmetry, count(batch));
      for (SharedFactor<T>& state : factorize_given<T>(analysis, batch))
        factors.push_back(detail::Access::wrap<Factorization<T>>(std::move(state)));
    }
    return factors;
  });
}

AnalysisState& ordered(AnalysisState& analysis) {
  if (analysis.order_later) public_call(analysis, [&] { analysis.own_basis(); });
  return analysis;
}

}  // namespace

Analysis::Analysis(const PatternView& pattern, const Options& options, const Request& request) {
  const Comm comm(options.communicator);
  std::recursive_timed_mutex unshared;
  state_ = public_call(
      options, comm,
      [&] { return analyze_request(pattern, with_environment(options), request, comm); },
      &unshared);
}

Analysis::Analysis(std::span<const PatternView> patterns, const Options& options)
    : Analysis(patterns.empty() ? PatternView{} : patterns[0], options,
               {{patterns.begin() + (patterns.empty() ? 0 : 1), patterns.end()}}) {}

Factorization<double> Analysis::factorize(const MatrixView<double>& a) const {
  return std::move(factorize_many({&a, 1})[0]);
}

Factorization<Complex> Analysis::factorize(const MatrixView<Complex>& a) const {
  return std::move(factorize_many({&a, 1})[0]);
}

std::vector<Factorization<double>> Analysis::factorize_many(
    std::span<const MatrixView<double>> all) const {
  return factorizations_of(state_, all);
}

std::vector<Factorization<Complex>> Analysis::factorize_many(
    std::span<const MatrixView<Complex>> all) const {
  return factorizations_of(state_, all);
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

std::vector<Index> Analysis::permutation() const {
  return public_call(ordered(*state_), [&] {
    std::vector<Index> rows;
    if (state_->comm().root()) rows = state_->plan()->whole().structure().order;
    std::erase_if(rows, [n = state_->order()](Index row) { return row >= n; });
    state_->comm().broadcast(rows);
    return rows;
  });
}

Prediction Analysis::predict(const Scenario& scenario) const {
  return public_call(*state_, [&] { return starinv::predict(*state_, scenario); });
}

}  // namespace starinv
