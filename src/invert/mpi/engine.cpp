#include "invert/mpi/engine.hpp"

#include <limits>
#include <list>

#include "base/fail.hpp"
#include "invert/mpi/supernode_run.hpp"
#include "kernels/subtree.hpp"
#include "runtime/window.hpp"

namespace starinv {
namespace {

/// The highest tag.
int tag_limit(const Comm& comm) {
  constexpr int guaranteed = 32767;
  if (comm.size() == 1) return std::numeric_limits<int>::max();
  int* most = nullptr;
  int found = 0;
  MPI_Comm_get_attr(MPI_COMM_WORLD, MPI_TAG_UB, &most, &found);
  return comm.min(found != 0 ? *most : guaranteed);
}

/// The number of tags that all stages before each one take.
std::vector<Offset> tags_before(const Layout& layout, const Schedule& schedule, int limit) {
  std::vector<Offset> before{0};
  for (const Stage& stage : schedule.stages) {
    const Offset tiles = stage.in_top() ? layout.column(stage.supernode).all().size() : 0;
    if (tiles * tags_per_tile > limit) {
      fail(ErrorKind::input,
           "the mpi engine needs {} tags for one block column, and this MPI has {}: use tiles or "
           "larger blocks",
           tiles * tags_per_tile, limit);
    }
    before.push_back(before.back() + tiles * tags_per_tile);
  }
  return before;
}

/// Starts the stages in the order of the schedule, as many at once as the window allows.
///
/// A stage waits for the end of any that had its tags. Sender and receiver thus post two messages
/// of one tag in the same order, in which MPI matches them.
template <class T>
class Stages {
 public:
  Stages(const Problem& problem, const Schedule& schedule, EventLoop& loop, int rank, int workers,
         int tags)
      : shared_{problem.layout, schedule, problem.symmetry, rank, loop, {problem, loop, rank}},
        window_(workers),
        ring_(tags),
        tags_before_(tags_before(problem.layout, schedule, tags)),
        ended_(schedule.stages.size(), false) {}

  /// Returns false once all have ended.
  bool advance() {
    running_.remove_if([this](const Running& running) {
      if (!running.run.finished()) return false;
      ended_[running.stage] = true;
      bytes_ -= running.run.workspace_bytes();
      return true;
    });
    for (; oldest_ < next_ && ended_[oldest_]; ++oldest_) {
      for (const Index k : shared_.schedule.expiring[oldest_]) shared_.z.forget(k);
    }
    while (next_ < count(ended_) && has_room()) start(next_++);
    return oldest_ < count(ended_);
  }

 private:
  struct Running {
    Running(MpiRank<T>& shared, Index at, Tags tags)
        : stage(at), run(shared, shared.schedule.stages[at], tags) {}
    Index stage;
    SupernodeRun<T> run;
  };

  bool has_room() const {
    if (shared_.schedule.stage_end == StageEnd::fence) return oldest_ == next_;
    if (shared_.loop.held_back()) return false;
    if (tags_before_[next_ + 1] - tags_before_[oldest_] > ring_) return false;
    return window_.takes_a_stage(bytes_, count(running_));
  }

  void start(Index at) {
    const Stage& stage = shared_.schedule.stages[at];
    if (!takes_part(shared_.layout, stage, shared_.rank)) {
      ended_[at] = true;
      return;
    }
    if (!stage.in_top()) {
      subtree(at);
      return;
    }
    const Offset bytes =
        running_.emplace_back(shared_, at, Tags{tags_before_[at], ring_}).run.workspace_bytes();
    bytes_ += bytes;
    window_.end_stage(bytes);
  }

  Activity subtree(Index at) {
    const Stage& stage = shared_.schedule.stages[at];
    const Layout& layout = shared_.layout;
    const Subtree& subtree = layout.subtree(stage.subtree);
    std::vector<TileSide> sources;
    for (const TileId t : layout.boundary_tiles(stage.subtree)) {
      for (int side = 0; side < layout.sides(t, shared_.symmetry); ++side)
        sources.push_back({t, side});
    }
    for (const TileSide source : sources) co_await shared_.z.ready(source);
    co_await shared_.loop.turn(stage.priority);
    shared_.loop.compute(
        "subtree", subtree.end - 1, shared_.sides() * subtree.invert_flops, [&](Scratch& scratch) {
          const std::array panels{shared_.z.stored(subtree.offset[0]),
                                  shared_.z.stored(subtree.offset[shared_.sides() - 1])};
          invert_subtree<T>(layout, stage.subtree, panels, shared_.z.sources(sources, 0),
                            shared_.symmetry, scratch);
        });
    ended_[at] = true;
  }

  MpiRank<T> shared_;
  Window window_;
  int ring_;
  std::vector<Offset> tags_before_;
  std::list<Running> running_;
  std::vector<bool> ended_;
  Offset bytes_ = 0;
  Index oldest_ = 0;  ///< The first stage that has not ended.
  Index next_ = 0;
};

template <class T>
RunStatistics run(Machine& machine, const Problem& problem, const Schedule& schedule,
                  const FlopProgress& progress) {
  EventLoop loop(machine, problem, progress);
  Stages<T> stages(problem, schedule, loop, machine.comm.rank(), machine.settings.workers,
                   tag_limit(machine.comm));
  machine.comm.agree();
  return loop.run([&] { return stages.advance(); });
}

}  // namespace

RunStatistics invert_by_mpi(Machine& machine, const Problem& problem, const Schedule& schedule,
                            const FlopProgress& progress) {
  return machine.comm.together([&] {
    return (problem.scalars == Scalars::complex ? run<Complex> : run<double>)(machine, problem,
                                                                              schedule, progress);
  });
}

}  // namespace starinv
