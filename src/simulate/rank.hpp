#pragma once

#include <deque>
#include <queue>

#include "runtime/window.hpp"
#include "simulate/dependencies.hpp"
#include "simulate/kernel_times.hpp"
#include "simulate/network.hpp"

namespace starinv {

class SimulatedRank;

struct StepTotal {
  const Codelet* codelet = nullptr;
  Offset tasks = 0;
  double seconds = 0;
};

/// What the ranks of a simulation share.
struct World {
  const Plan& plan;
  const SimulationOptions& options;
  const KernelTimes& times;
  Network& network;
  std::vector<SimulatedRank*> ranks;

  std::map<const Codelet*, StepTotal> steps;
  double longest_chain = 0;
  double last_end = 0;
};

/// The StarPU engine on one rank, in simulated time: a thread that submits within the window,
/// workers that take the ready task of the highest priority, and a link that takes sends in turn.
/// As in StarPU-MPI, a send does not wait for its receive to be posted.
class SimulatedRank final : public Sink {
 public:
  SimulatedRank(World& world, int rank);

  /// Submits stages until time must pass.
  void resume();

  bool finished() const { return stage_ == count(world_.plan.schedule.stages) && pending_ == 0; }
  double submit_seconds() const { return count(operations_) * cluster().submit_seconds; }
  std::span<const double> busy_seconds() const { return busy_seconds_; }
  const std::map<int, Traffic>& traffic() const { return traffic_; }

  void set_priority(int priority) override { priority_ = priority; }
  void submit(Task task) override;
  void send(const Data& data, int to) override;
  void receive(const Data& data, int from) override;
  void drop(Key key) override { dependencies_.drop(key); }
  void end_stage(StageEnd how) override;

 private:
  enum class Type : std::uint8_t { task, send, receive };
  enum class Wait : std::uint8_t { none, for_room, for_all };

  struct Operation {
    Type type;
    bool ended = false;
    int priority_or_peer = 0;
    Index blockers = 1;     ///< What it still waits for: at first, the end of its own submission.
    Index successors = -1;  ///< Head of a list in `edges_`.
    Index first_use = 0;    ///< In `uses_`.
    double submitted = 0;   ///< The time.
    double seconds = 0;     ///< Of a task.
    double chain = 0;       ///< The longest chain of tasks that ends with it.
    Offset bytes = 0;       ///< Of a send, as is the next.
    std::int64_t message = 0;
  };
  struct Edge {
    Index to;
    Index next;
  };
  struct Workspace {
    Offset bytes;
    Index users;
  };
  /// A message that has arrived, or else has been asked for.
  struct Half {
    Index receive;
    double chain;
  };

  const Cluster& cluster() const { return world_.options.cluster; }
  double now() const { return world_.network.now(); }
  Offset bytes_of(const Data& data) const;

  Index begin(Type type);
  void access(Index id, const Data& data, Mode mode);
  void unuse(Index workspace);
  bool may_submit() const;

  void unblock(Index id, double chain);
  void make_ready(Index id);
  void start_tasks();
  void start_send();
  void end_send();
  void meet(std::int64_t message, Half half);
  void end(Index id);

  World& world_;
  int rank_;

  Index stage_ = 0;
  int priority_ = 0;
  double submitter_time_ = 0;
  Wait wait_ = Wait::none;
  bool asleep_ = false;  ///< Until the wait is over.
  Window window_;
  Offset window_bytes_ = 0;
  Offset stage_bytes_ = 0;
  Index first_workspace_of_stage_ = 0;
  Offset pending_ = 0;

  Dependencies dependencies_;
  std::deque<Operation> operations_;
  std::deque<Edge> edges_;
  std::deque<Index> uses_;  ///< The workspaces of each operation in turn.
  std::deque<Workspace> workspaces_;

  /// Priority, minus the turn in which it became ready, and the task.
  std::priority_queue<std::tuple<int, Index, Index>> ready_;
  Index turns_ = 0;
  std::vector<int> idle_workers_;
  std::vector<double> busy_seconds_;

  std::queue<Index> sends_;  ///< The first is under way.
  std::unordered_map<std::int64_t, Half> unmatched_;
  std::map<int, Traffic> traffic_;
};

}  // namespace starinv
