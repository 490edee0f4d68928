// A rank that lags holds back its senders. Rank 0 sends to rank 1, a batch in each message.
#include "runtime/backlog.hpp"

#include <thread>

#include "api/call.hpp"
#include "invert/mpi/event_loop.hpp"
#include "runtime/starpu/task_runner.hpp"
#include "support/samples.hpp"

namespace starinv::test {
namespace {

constexpr Offset scalars = 1 << 16;
constexpr int messages = 12;
constexpr int lead = Backlog::most_batches + 1;

class Backlogs : public testing::Test {
 protected:
  void SetUp() override {
    if (world().size() != 2) GTEST_SKIP() << "it takes two ranks";
    Random random(1);
    const Matrix<double> a =
        share_of<double>(dominant_matrix(16, grid_shape(4), real_symmetric, random), world());
    Options options = world_options();
    options.threads = 1;
    factor_ = detail::Access::state(Analysis(a.pattern, options).factorize(a));
  }

  Machine& machine() const { return factor_->analysis->machine; }
  Problem problem() const { return factor_->problem(); }

 private:
  std::shared_ptr<FactorState<double>> factor_;
};

Data message(Index number) { return {{Kind::scaled, 0, 0, number}, scalars}; }

// Rank 0 tells of each message that it has submitted, by a note that goes past StarPU.
TEST_F(Backlogs, UnderStarpuASenderStaysFourBatchesAhead) {
  const auto describe = [&](std::span<const TaskGraph> graphs) {
    Sink& sink = graphs[0].sink;
    for (int number = 0, notes = 0; number < messages; ++number) {
      if (world().root()) {
        sink.send(message(number), 1);
        MPI_Send(nullptr, 0, MPI_INT, 1, 0, MPI_COMM_WORLD);
      } else {
        for (; notes < std::min(messages, number + lead); ++notes)
          MPI_Recv(nullptr, 0, MPI_INT, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        std::this_thread::sleep_for(std::chrono::milliseconds(20));
        int further = 0;
        MPI_Iprobe(0, 0, MPI_COMM_WORLD, &further, MPI_STATUS_IGNORE);
        EXPECT_EQ(further, 0) << "before message " << number;
        sink.receive(message(number), 0);
      }
      sink.end_stage(StageEnd::open);
    }
  };
  const Problem own = problem();
  const RunStatistics run = run_tasks(machine(), {&own, 1}, describe, {});
  EXPECT_EQ(world().sum(run.messages), messages) << "receipts do not count";
}

// Messages this small would leave at once, whether or not a receive is posted.
TEST_F(Backlogs, InTheMpiEngineASenderStopsAfterFourBatches) {
  constexpr int bytes = 2048;
  constexpr int in_a_batch = sizeof(double) * scalars / bytes;
  std::vector<char> data(std::size_t{bytes} * in_a_batch * lead);
  const FlopProgress none;
  EventLoop loop(machine(), problem(), none);
  Latch pending;
  if (world().root()) {
    for (int number = 0; number < in_a_batch * lead; ++number) {
      EXPECT_FALSE(loop.held_back());
      loop.send(data.data(), bytes, 1, 1, pending);
    }
  }
  const Stopwatch polling;
  loop.run([&] { return polling.seconds() < 0.1; });
  EXPECT_EQ(loop.held_back(), world().root());
  for (std::size_t at = 0; at < data.size() && !world().root(); at += bytes)
    loop.receive(&data[at], bytes, 0, 1, pending);
  loop.run([&] { return !pending.open(); });
  EXPECT_FALSE(loop.held_back());
}

}  // namespace
}  // namespace starinv::test
