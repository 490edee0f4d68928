#pragma once

#include <deque>

#include "runtime/backlog.hpp"
#include "runtime/window.hpp"
#include "simulate/dependencies.hpp"
#include "simulate/outbox.hpp"
#include "simulate/workers.hpp"

namespace starinv {

/// An engine on one rank, in simulated time: a thread that submits within the window, workers under
/// a policy, and a link that takes sends in turn. A send does not wait for its receive to be
/// posted, but the submission waits for receipts.
///
/// The hand-coded engine has the same tasks and messages. It differs in its window, which counts
/// stages; in freeing a stage's workspaces all at once; and in moving messages only between tasks,
/// so that the end of a message goes unnoticed while all workers compute.
class SimulatedRank final : public Sink {
 public:
  SimulatedRank(World& world, int rank);

  /// Submits stages until time must pass.
  void resume();

  bool finished() const { return script_.ended() && pending_ == 0; }
  /// Once it has finished: when its accelerators have returned their results.
  double flush() { return memories_.flush(last_end_); }
  double submit_seconds() const { return count(operations_) * world_.submit_seconds(); }
  const SimulatedWorkers& workers() const { return workers_; }
  const std::map<int, Traffic>& traffic() const { return traffic_; }

  void set_priority(int priority) override { priority_ = priority; }
  void submit(Task task) override;
  void send(const Data& data, int to) override;
  void receive(const Data& data, int from) override;
  void drop(Key key) override;
  void end_stage(StageEnd how) override;

 private:
  enum class Type : std::uint8_t { task, send, receive };
  enum class Wait : std::uint8_t { none, for_room, for_all };

  struct Operation {
    Type type;
    bool ended = false;
    Index blockers = 1;     ///< What it still waits for: at first, the end of its own submission.
    Index successors = -1;  ///< Head of a list in `edges_`.
    Index first_use = 0;    ///< In `uses_`.
    Index details = -1;     ///< In `tasks_` or `sends_`.
    double submitted = 0;   ///< The time.
    double chain = 0;       ///< The longest chain of tasks that ends with it.
    double memory_seconds = 0;  ///< That it takes from the workers, for new pages and for copying.
  };
  struct Send {
    int to;
    Offset bytes;
    std::int64_t message;
  };
  struct Edge {
    Index to;
    Index next;
  };
  /// Only data that the window counts, that commutes, or that an accelerator may hold has one.
  struct Datum {
    Offset window_bytes = 0;
    Index users = 1;        ///< Operations that have not ended, and one while the data has a name.
    bool is_stage = false;  ///< It stands for all the workspaces of a stage.
  };
  /// A message that has arrived, or else has been asked for.
  struct Half {
    Index receive;
    double chain;
  };

  double now() const { return world_.network.now(); }
  Offset bytes_of(const Data& data) const;
  double accelerator_seconds(const Task& task) const;

  Index begin(Type type, Index details);
  void access(Index id, const Data& data, Mode mode);
  void join_stage();
  void use(Index datum, Mode mode);
  void unuse(Index datum);
  std::span<const Use> uses_of(Index id) const;
  std::vector<Use> uses_for_memories(Index id) const;
  bool may_submit() const;

  void unblock(Index id, double chain);
  void make_ready(Index id);
  void offer_task(Index id);
  void start_send(Index id);
  void tell(int to, Network::Event heard);
  void end_send(Index id);
  void exchange_receipts();
  void confirm(int peer);
  void wake_if_free();
  void meet(std::int64_t message, Half half);
  void when_polling(Network::Event event);
  void end_task(Index id, double seconds);
  void end(Index id);

  World& world_;
  int rank_;
  Script script_;

  int priority_ = 0;
  double submitter_time_ = 0;
  Wait wait_ = Wait::none;
  bool asleep_ = false;  ///< Until the wait is over.
  Window window_;
  Batches sent_;
  Batches received_;
  Backlog backlog_;
  Offset window_bytes_ = 0;
  Offset most_window_bytes_ = 0;
  Offset stage_bytes_ = 0;
  Index whole_stage_ = -1;  ///< The datum that stands for it, in the hand-coded engine.
  Index running_stages_ = 0;
  Offset pending_ = 0;
  double last_end_ = 0;

  Dependencies dependencies_;
  std::deque<Operation> operations_;
  std::deque<TaskFacts> tasks_;
  std::deque<Send> sends_;
  std::deque<Edge> edges_;
  std::vector<Use> uses_;  ///< Of each operation in turn.
  std::deque<Datum> data_;
  /// By the datum to which a commuting task is adding: the others that wait for their turn.
  std::unordered_map<Index, std::vector<Index>> locks_;

  Memories memories_;
  SimulatedWorkers workers_;

  Outbox outbox_;
  std::vector<Network::Event> unnoticed_;  ///< Until a worker polls.
  std::unordered_map<std::int64_t, Half> unmatched_;
  std::map<int, Traffic> traffic_;
};

}  // namespace starinv
