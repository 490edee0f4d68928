#include "invert/mpi/engine.hpp"

#include <list>

#include "base/fail.hpp"
#include "invert/mpi/supernode_run.hpp"
#include "kernels/subtree.hpp"
#include "runtime/window.hpp"

namespace starinv {
namespace {

/// Starts the stages in the order of the schedule, as many at once as the window allows.
template <class T>
class Stages {
 public:
  Stages(const Problem& problem, const Schedule& schedule, EventLoop& loop, int rank, int workers)
      : shared_{problem.layout, schedule, problem.symmetry, rank, loop, {problem, loop, rank}},
        window_(workers),
        most_running_(std::size_t{32} * workers),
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
    Running(MpiRank<T>& shared, Index at) : stage(at), run(shared, shared.schedule.stages[at]) {}
    Index stage;
    SupernodeRun<T> run;
  };

  bool has_room() const {
    if (shared_.schedule.stage_end == StageEnd::fence) return oldest_ == next_;
    return running_.size() < most_running_ && bytes_ <= window_.bytes();
  }

  void start(Index at) {
    if (!shared_.schedule.stages[at].in_top()) {
      subtree(at);
      return;
    }
    const Offset bytes = running_.emplace_back(shared_, at).run.workspace_bytes();
    bytes_ += bytes;
    window_.end_stage(bytes);
  }

  Activity subtree(Index at) {
    const Stage& stage = shared_.schedule.stages[at];
    const Layout& layout = shared_.layout;
    const Subtree& subtree = layout.subtree(stage.subtree);
    if (subtree.rank == shared_.rank) {
      std::vector<TileSide> sources;
      for (const TileId t : layout.boundary_tiles(stage.subtree)) {
        for (int side = 0; side < layout.sides(t, shared_.symmetry); ++side)
          sources.push_back({t, side});
      }
      for (const TileSide source : sources) co_await shared_.z.ready(source);
      co_await shared_.loop.turn(stage.priority);
      shared_.loop.compute(
          "subtree", subtree.end - 1, shared_.sides() * subtree.invert_flops,
          [&](Scratch& scratch) {
            const std::array panels{shared_.z.stored(subtree.offset[0]),
                                    shared_.z.stored(subtree.offset[shared_.sides() - 1])};
            invert_subtree<T>(layout, stage.subtree, panels, shared_.z.sources(sources, 0),
                              shared_.symmetry, scratch);
          });
    }
    ended_[at] = true;
  }

  MpiRank<T> shared_;
  Window window_;
  std::size_t most_running_;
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
  Stages<T> stages(problem, schedule, loop, machine.comm.rank(), machine.settings.workers);
  machine.comm.agree();
  return loop.run([&] { return stages.advance(); });
}

void require_enough_of_mpi(const Machine& machine, const Layout& layout) {
  if (machine.comm.size() == 1) return;
  int* most = nullptr;
  int found = 0;
  MPI_Comm_get_attr(MPI_COMM_WORLD, MPI_TAG_UB, &most, &found);
  if (found != 0 && Offset{layout.tiles().size()} * tags_per_tile > *most) {
    fail(ErrorKind::input,
         "the mpi engine needs {} tags, and this MPI has {}: use subtrees or larger blocks",
         Offset{layout.tiles().size()} * tags_per_tile, *most);
  }
  int level = 0;
  MPI_Query_thread(&level);
  if (machine.settings.workers > 1 && level < MPI_THREAD_SERIALIZED) {
    fail(ErrorKind::input,
         "the mpi engine's threads call MPI: start it by MPI_Init_thread with MPI_THREAD_MULTIPLE");
  }
}

}  // namespace

RunStatistics invert_by_mpi(Machine& machine, const Problem& problem, const Schedule& schedule,
                            const FlopProgress& progress) {
  return machine.comm.together([&] {
    require_enough_of_mpi(machine, problem.layout);
    return (problem.scalars == Scalars::complex ? run<Complex> : run<double>)(machine, problem,
                                                                              schedule, progress);
  });
}

}  // namespace starinv
