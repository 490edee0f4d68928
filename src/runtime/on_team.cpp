#include "runtime/on_team.hpp"

#include <mutex>
#include <queue>
#include <thread>
#include <unordered_map>

#include "base/helpers.hpp"
#include "base/interrupt.hpp"
#include "codelets/job.hpp"
#include "kernels/subnormals.hpp"

namespace starinv {
namespace {

/// Collects tasks up to a fence, or until their workspaces fill the window, and then runs them.
class OnTeam final : public Sink {
 public:
  OnTeam(Machine& machine, int threads, const Problem& problem)
      : workspace_(machine.workspace), threads_(threads), problem_(problem) {
    workspace_.provide_scratch(threads);
  }

  void submit(Task task) override {
    const Index number = count(nodes_);
    Node& node = nodes_.emplace_back(Node{std::move(task), count(buffers_)});
    const auto after = [&](Index earlier) {
      links_.push_back({number, nodes_[earlier].successors});
      nodes_[earlier].successors = count(links_) - 1;
      ++node.awaited;
    };
    for (const auto& [data, mode] : node.task.accesses) {
      Use& use = uses_[data.hash()];
      if (use.buffer == nullptr) use.buffer = buffer_for(data);
      buffers_.push_back(use.buffer);
      if (use.writer >= 0) after(use.writer);
      if (mode == Mode::read) {
        links_.push_back({number, use.readers});
        use.readers = count(links_) - 1;
        continue;
      }
      for (Index at = use.readers; at >= 0; at = links_[at].next) after(links_[at].node);
      use = {use.buffer, number};
    }
  }

  void end_stage(StageEnd how) override {
    constexpr std::size_t window = 4 << 20;  // For each thread.
    if (nodes_.empty() || (how == StageEnd::open && bytes_ < window * threads_)) return;
    // The longest path to the end goes first.
    for (Index number = count(nodes_) - 1; number >= 0; --number) {
      Node& node = nodes_[number];
      for (Index at = node.successors; at >= 0; at = links_[at].next)
        node.path = std::max(node.path, nodes_[links_[at].node].path);
      node.path += node.task.flops;
      if (node.awaited == 0) ready_.emplace(node.path, number);
    }
    unclaimed_ = count(nodes_);
    offered_ = count(ready_);
    on_threads(threads_, [this](int thread) { work(workspace_.scratch[thread]); });
    nodes_.clear();
    buffers_.clear();
    links_.clear();
    uses_.clear();
    bytes_ = 0;
    frame_.emplace(workspace_.of_stage);
  }

  void set_priority(int /*priority*/) override {}
  void send(const Data& /*data*/, int /*to*/) override { STARINV_ASSERT(false); }
  void receive(const Data& /*data*/, int /*from*/) override { STARINV_ASSERT(false); }
  void drop(Key /*key*/) override {}

 private:
  struct Node {
    Task task;
    Index first_buffer;
    Index successors = -1;
    Index awaited = 0;
    double path = 0;
  };
  /// Of a list of nodes, which is known by its first link.
  struct Link {
    Index node;
    Index next;
  };
  struct Use {
    void* buffer = nullptr;
    Index writer = -1;
    Index readers = -1;  ///< Since that.
  };

  void* buffer_for(const Data& data) {
    if (data.offset >= 0) return static_cast<char*>(problem_.storage) + problem_.bytes(data.offset);
    bytes_ += problem_.bytes(data.size);
    return frame_->take<char>(problem_.bytes(data.size));
  }

  void work(Scratch& scratch) {
    try {
      for (Index number = next(-1); number >= 0; number = next(number)) {
        allow_interrupt();
        const FlushedSubnormals flushed;
        const Node& node = nodes_[number];
        run_on_cpu(problem_, node.task,
                   std::span(buffers_).subspan(node.first_buffer, node.task.accesses.size()),
                   scratch);
      }
    } catch (...) {
      unclaimed_ = 0;
      throw;
    }
  }

  /// Waits for a ready task, after this thread has `done` one. Returns -1 if none will come.
  Index next(Index done) {
    std::unique_lock lock(mutex_, std::defer_lock);
    const auto enter = [&](bool needs_offer) {
      for (int tries = 0; unclaimed_ > 0; ++tries) {
        if ((!needs_offer || offered_ > 0) && lock.try_lock()) return true;
        if (tries > 4000) std::this_thread::yield();
      }
      return false;
    };
    if (!enter(false)) return -1;
    for (Index at = done < 0 ? -1 : nodes_[done].successors; at >= 0; at = links_[at].next) {
      if (Node& node = nodes_[links_[at].node]; --node.awaited == 0)
        ready_.emplace(node.path, links_[at].node);
    }
    while (ready_.empty()) {
      lock.unlock();
      if (!enter(true)) return -1;
    }
    const Index number = ready_.top().second;
    ready_.pop();
    offered_ = count(ready_);
    --unclaimed_;
    return number;
  }

  Workspace& workspace_;
  int threads_;
  const Problem& problem_;
  std::optional<Scratch::Frame> frame_{std::in_place, workspace_.of_stage};
  std::size_t bytes_ = 0;
  std::vector<Node> nodes_;
  std::vector<void*> buffers_;
  std::vector<Link> links_;
  std::unordered_map<std::int64_t, Use> uses_;

  std::mutex mutex_;  ///< Guards the next, and Node::awaited.
  std::priority_queue<std::pair<double, Index>> ready_;
  std::atomic<Index> offered_ = 0;  ///< Its size.
  std::atomic<Index> unclaimed_ = 0;
};

}  // namespace

void run_on_team(Machine& machine, int threads, const Problem& problem,
                 const std::function<void(std::span<const TaskGraph>)>& describe) {
  OnTeam sink(machine, threads, problem);
  const TaskGraph graph{sink, problem.layout, 0, problem.symmetry};
  describe({&graph, 1});
  sink.end_stage(StageEnd::fence);
}

}  // namespace starinv
