// What both engines promise about the order of their work: priorities hold, and the window bounds
// the workspace. Nothing here depends on how long anything takes.
#include <starpu.h>

#include <future>

#include "api/call.hpp"
#include "runtime/starpu/task_runner.hpp"
#include "state/factor.hpp"
#include "support/samples.hpp"

namespace starinv::test {
namespace {

/// In natural order, and with blocks of this width, a root supernode with `leaves` children. Each
/// has a full block below its pivot, which fills in from its first column.
Matrix<double> star(Index leaves, Index width) {
  const Index root = leaves * width;
  Matrix<double> a{{root + width}, {}, Symmetry::symmetric};
  const auto add = [&](Index begin, Index end, double value) {
    for (Index i = begin; i < end; ++i) {
      a.pattern.rows.push_back(i);
      a.values.push_back(value);
    }
  };
  for (Index j = 0; j < a.pattern.n; ++j) {
    add(j, j + 1, 2.0 * a.pattern.n);
    if (j < root && j % width == 0) {
      add(j + 1, j + width, 1);
      add(root, root + width, 1);
    }
    a.pattern.column_starts.push_back(count(a.values));
  }
  return a;
}

/// Keeps the only worker of the running StarPU busy until it is opened.
class Gate {
 public:
  Gate() {
    static starpu_codelet codelet{};
    codelet.cpu_funcs[0] = [](void** /*buffers*/, void* argument) {
      Gate& gate = *static_cast<Gate*>(argument);
      gate.entered_.set_value();
      gate.opened_.get_future().wait();
    };
    task_->cl = &codelet;
    task_->cl_arg = this;
    task_->detach = 0;
    std::future<void> entered = entered_.get_future();
    EXPECT_EQ(starpu_task_submit(task_), 0);
    entered.wait();
  }
  Gate(const Gate&) = delete;
  Gate& operator=(const Gate&) = delete;
  ~Gate() {
    open();
    EXPECT_EQ(starpu_task_wait(task_), 0);
  }

  void open() {
    if (!is_open_) opened_.set_value();
    is_open_ = true;
  }

 private:
  starpu_task* task_ = starpu_task_create();
  std::promise<void> entered_;
  std::promise<void> opened_;
  bool is_open_ = false;
};

struct Outcome {
  std::vector<TaskEvent> events;
  std::size_t peak_workspace_bytes;
};

class Engines : public testing::TestWithParam<Engine> {
 protected:
  /// On one worker, which begins only once the engine has taken up all the stages that it will.
  /// The mpi engine does that by itself. StarPU's worker is held until two reports of progress
  /// find that no more workspace was taken between them.
  static Outcome invert_star(Index leaves, Index width, Options options = {}) {
    options.engine = GetParam();
    options.threads = 1;
    options.ordering = Ordering::natural;
    options.block_size = width;
    options.subtrees = false;
    options.timeline = true;

    const Pool* pool = nullptr;
    std::optional<Gate> gate;
    std::optional<std::size_t> reported_bytes;
    options.on_progress = [&](std::string_view /*phase*/, double /*done*/) {
      if (!gate) return;
      if (pool->peak_bytes() == reported_bytes) gate->open();
      reported_bytes = pool->peak_bytes();
    };

    const Matrix<double> a = star(leaves, width);
    const Analysis analysis(a.pattern, options);
    EXPECT_EQ(analysis.statistics().supernodes, leaves + 1);
    pool = &detail::Access::state(analysis)->machine.workspace.pool;
    Factorization<double> factor = analysis.factorize(a);
    if (GetParam() == Engine::starpu) gate.emplace();
    const SelectedInverse<double> inverse = factor.invert();
    EXPECT_LT(inverse.check().row_error, 1e-12);
    return {inverse.statistics().events, pool->peak_bytes()};
  }

  /// The supernodes that the worker turns to, in a star whose root is 6.
  static std::vector<Index> order_of_work(const std::vector<Index>& by_urgency) {
    Options options;
    options.priority = Priority::custom;
    options.priority_function = [&](std::span<const Supernode> tree) {
      std::vector<double> numbers(tree.size());
      for (Index turn = 0; turn < count(by_urgency); ++turn) numbers.at(by_urgency[turn]) = turn;
      return numbers;
    };
    std::vector<Index> order;
    for (const TaskEvent& event : invert_star(6, 4, options).events) {
      if (order.empty() || order.back() != event.supernode) order.push_back(event.supernode);
    }
    return order;
  }

  static std::size_t workspace_of_one_leaf(Index width) {
    Options options;
    options.priority = Priority::serial;
    const std::size_t bytes = invert_star(2, width, options).peak_workspace_bytes;
    EXPECT_GE(bytes, sizeof(double) * width * width);
    return bytes;
  }
};

TEST_P(Engines, OneWorkerEndsEachSupernodeBeforeItBeginsALessUrgentOne) {
  const std::vector<Index> by_urgency{6, 3, 0, 5, 1, 4, 2};
  EXPECT_EQ(order_of_work(by_urgency), by_urgency);
}

// The root is submitted first all the same. Each leaf does what it can without the root's inverse.
TEST_P(Engines, UrgentTasksOvertakeThoseSubmittedBeforeThem) {
  EXPECT_EQ(order_of_work({3, 0, 5, 1, 4, 2, 6}),
            (std::vector<Index>{3, 0, 5, 1, 4, 2, 6, 3, 0, 5, 1, 4, 2}));
}

// The leaves take 9 MiB together. They are too few for the limits on tasks and stages to matter.
TEST_P(Engines, LargeStagesStopAtTheWindowsBytes) {
  constexpr Index width = 200;
  constexpr std::size_t window_of_one_worker = 4 << 20;
  const std::size_t leaf = workspace_of_one_leaf(width);
  const std::size_t peak = invert_star(30, width).peak_workspace_bytes;
  EXPECT_GE(peak, leaf);
  EXPECT_LE(peak, window_of_one_worker + leaf);
}

// These leaves are far too small to fill the window's bytes. One worker may have 4,000 tasks in
// flight under StarPU, of which a leaf has four, and 32 stages under the mpi engine.
TEST_P(Engines, SmallStagesStopAtTheWindowsCount) {
  constexpr Index width = 2;
  const std::size_t most_stages = GetParam() == Engine::starpu ? 1001 : 32;
  const std::size_t leaf = workspace_of_one_leaf(width);
  const std::size_t peak = invert_star(1500, width).peak_workspace_bytes;
  EXPECT_GE(peak, leaf);
  EXPECT_LE(peak, most_stages * leaf);
}

/// Task 0 starts a sum, to which tasks 2 and 3 add. Task 2 also waits for the least urgent, task 1.
std::vector<Index> order_of_terms(Mode add) {
  const Matrix<double> a = star(1, 2);
  const Analysis analysis(a.pattern, {.threads = 1, .subtrees = false, .timeline = true});
  const Factorization<double> factor = analysis.factorize(a);
  const Problem problem = detail::Access::state(factor)->problem();
  const auto describe = [&](std::span<const TaskGraph> graphs) {
    static const Codelet idle{"idle", [](Job<double>&) {}, nullptr};
    const TaskGraph& graph = graphs[0];
    const Data sum = graph.scaled(TileId(0), 0);
    const Data operand = graph.normalized(TileId(0), 0);
    const auto submit = [&](Index number, int priority, std::vector<Access> accesses) {
      graph.sink.set_priority(priority);
      graph.sink.submit({&idle, number, std::move(accesses)});
    };
    const Gate gate;
    submit(0, 2, {{sum, Mode::write}});
    submit(1, 1, {{operand, Mode::write}});
    submit(2, 2, {{sum, add}, {operand, Mode::read}});
    submit(3, 2, {{sum, add}});
  };
  std::vector<Index> order;
  Machine& machine = detail::Access::state(analysis)->machine;
  for (const TaskEvent& event : run_tasks(machine, {&problem, 1}, describe, {}).events)
    order.push_back(event.supernode);
  return order;
}

TEST(Sums, UnderStarpuACommutingTermOvertakesOneThatWaits) {
  EXPECT_EQ(order_of_terms(Mode::update), (std::vector<Index>{0, 1, 2, 3}));
  EXPECT_EQ(order_of_terms(Mode::commute), (std::vector<Index>{0, 3, 1, 2}));
}

INSTANTIATE_TEST_SUITE_P(Both, Engines, testing::Values(Engine::starpu, Engine::mpi),
                         [](const auto& engine) {
                           return std::string(engine.param == Engine::starpu ? "starpu" : "mpi");
                         });

}  // namespace
}  // namespace starinv::test
