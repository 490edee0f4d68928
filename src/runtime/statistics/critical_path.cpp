#include "runtime/statistics/critical_path.hpp"

#include <deque>
#include <unordered_map>

#include "codelets/cost.hpp"

namespace starinv {
namespace {

using BySteps = std::map<std::string, double, std::less<>>;

class CostSums final : public Sink {
 public:
  BySteps costs;

  void set_priority(int /*priority*/) override {}
  void submit(Task task) override { costs[task.codelet->step] += task_cost(task); }
  void send(const Data& /*data*/, int /*to*/) override {}
  void receive(const Data& /*data*/, int /*from*/) override {}
  void drop(Key /*key*/) override {}
  void end_stage(StageEnd /*how*/) override {}
};

/// Runs the graph on endless workers, with times in place of data: a message carries the time at
/// which its data was complete. Fences belong to a priority list, not to the graph.
///
/// A receive may block, since all ranks describe their parts of one sequential program.
class LongestChain final : public Sink {
 public:
  LongestChain(BySteps seconds_per_cost, const Comm& comm)
      : seconds_per_cost_(std::move(seconds_per_cost)), comm_(comm) {}

  void set_priority(int /*priority*/) override {}

  void submit(Task task) override {
    double end = 0;
    for (const Access& access : task.accesses) {
      const Times& times = times_of(access.data);
      const double free = access.mode == Mode::commute ? times.before_terms : times.used;
      end = std::max(end, access.mode == Mode::read ? times.written : free);
    }
    end += seconds_per_cost_[task.codelet->step] * task_cost(task);
    for (const Access& access : task.accesses) {
      Times& times = times_of(access.data);
      times.used = std::max(times.used, end);
      if (access.mode != Mode::read) times.written = times.used;
      if (access.mode != Mode::commute) times.before_terms = times.used;
    }
    longest_ = std::max(longest_, end);
  }

  void send(const Data& data, int to) override {
    MPI_Isend(&sent_.emplace_back(times_of(data).written), 1, MPI_DOUBLE, to, tag, comm_.handle(),
              &sends_.emplace_back());
  }

  void receive(const Data& data, int from) override {
    double complete = 0;
    MPI_Recv(&complete, 1, MPI_DOUBLE, from, tag, comm_.handle(), MPI_STATUS_IGNORE);
    Times& times = times_of(data);
    times.written = times.before_terms = times.used = std::max(times.used, complete);
  }

  void drop(Key key) override { times_.erase(key.hash()); }

  void end_stage(StageEnd /*how*/) override {
    for (const std::int64_t hash : transient_) times_.erase(hash);
    transient_.clear();
  }

  double finish() {
    if (!sends_.empty()) MPI_Waitall(count(sends_), sends_.data(), MPI_STATUSES_IGNORE);
    return comm_.max(longest_);
  }

 private:
  static constexpr int tag = 1;

  struct Times {
    double written = 0;
    double used = 0;          ///< Written or read.
    double before_terms = 0;  ///< Used, but for the commuting terms that came last.
  };

  Times& times_of(const Data& data) {
    const auto [entry, fresh] = times_.try_emplace(data.hash());
    if (fresh && !data.lasting) transient_.push_back(data.hash());
    return entry->second;
  }

  BySteps seconds_per_cost_;
  const Comm& comm_;
  std::unordered_map<std::int64_t, Times> times_;
  std::vector<std::int64_t> transient_;
  std::deque<double> sent_;
  std::vector<MPI_Request> sends_;
  double longest_ = 0;
};

}  // namespace

Bounds find_bounds(const std::function<void(Sink&)>& describe, const RunStatistics& run,
                   const Comm& comm) {
  CostSums sums;
  describe(sums);
  Bounds bounds;
  BySteps seconds_per_cost;
  for (const auto& [step, seconds] : run.step_seconds) {
    bounds.work_seconds += seconds;
    seconds_per_cost[step] = seconds / comm.sum(sums.costs[step]);
  }
  LongestChain chain(std::move(seconds_per_cost), comm);
  describe(chain);
  bounds.critical_path_seconds = chain.finish();
  const int workers = std::max(1, comm.sum(count(run.workers)));
  bounds.lower_bound_seconds =
      std::max(bounds.critical_path_seconds, bounds.work_seconds / workers);
  return bounds;
}

}  // namespace starinv
