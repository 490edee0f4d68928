#include "runtime/starpu/in_order.hpp"

#include <deque>

#include "base/interrupt.hpp"
#include "codelets/job.hpp"
#include "kernels/subnormals.hpp"

namespace starinv {
namespace {

class InOrder final : public Sink {
 public:
  InOrder(Machine& machine, const Problem& problem, Recorder* recorder)
      : machine_(machine), problem_(problem), recorder_(recorder) {
    machine.workspace.provide_scratch(1);
  }

  void set_priority(int /*priority*/) override {}

  // After a failure the messages still travel, so that all ranks reach the end.
  void submit(Task task) override {
    buffers_.clear();
    for (const Access& access : task.accesses) buffers_.push_back(buffer_of(access.data));
    if (failure_) return;
    try {
      allow_interrupt();
      const FlushedSubnormals flushed;
      const double start = recorder_ != nullptr ? now() : 0;
      run_on_cpu(problem_, task, buffers_, machine_.workspace.scratch[0]);
      if (recorder_ != nullptr)
        recorder_->ran(task.codelet->step, problem_.layout.number(task.supernode),
                       {0, start, now()});
    } catch (...) {
      failure_ = std::current_exception();
    }
  }

  void send(const Data& data, int to) override {
    const char* bytes = buffer_of(data);
    Message& message = sent_.emplace_back(Message{{bytes, bytes + problem_.bytes(data.size)}});
    MPI_Isend(message.copy.data(), count(message.copy), MPI_BYTE, to, tag, machine_.comm.handle(),
              &message.request);
  }

  void receive(const Data& data, int from) override {
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Irecv(buffer_of(data), static_cast<int>(problem_.bytes(data.size)), MPI_BYTE, from, tag,
              machine_.comm.handle(), &request);
    wait_gently(request);  // NOLINT(clang-analyzer-optin.mpi.MPI-Checker): it waits.
  }

  void drop(Key /*key*/) override {}

  void end_stage(StageEnd how) override {
    workspaces_.clear();
    frame_.emplace(workspace_);
    if (how == StageEnd::open) return;
    for (Message& message : sent_) wait_gently(message.request);
    sent_.clear();
  }

  void finish() {
    end_stage(StageEnd::fence);
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  static constexpr int tag = 0;

  struct Message {
    std::vector<char> copy;
    MPI_Request request = MPI_REQUEST_NULL;
  };

  char* buffer_of(const Data& data) {
    if (data.offset >= 0) return static_cast<char*>(problem_.storage) + problem_.bytes(data.offset);
    STARINV_ASSERT(!data.lasting);
    for (const auto& [hash, buffer] : workspaces_) {
      if (hash == data.hash()) return buffer;
    }
    return workspaces_.emplace_back(data.hash(), frame_->take<char>(problem_.bytes(data.size)))
        .second;
  }

  Machine& machine_;
  const Problem& problem_;
  Recorder* recorder_;
  Scratch& workspace_ = machine_.workspace.of_stage;
  std::optional<Scratch::Frame> frame_{std::in_place, workspace_};
  std::vector<std::pair<std::int64_t, char*>> workspaces_;  ///< Of this stage.
  std::vector<void*> buffers_;
  std::deque<Message> sent_;
  std::exception_ptr failure_;
};

}  // namespace

void run_in_order(Machine& machine, const Problem& problem,
                  const std::function<void(std::span<const TaskGraph>)>& describe,
                  Recorder* recorder) {
  machine.comm.together([&] {
    InOrder sink(machine, problem, recorder);
    const TaskGraph graph{sink, problem.layout, machine.comm.rank(), problem.symmetry};
    machine.comm.agree();
    try {
      describe({&graph, 1});
    } catch (...) {
      // The other ranks wait for messages that this one can no longer describe.
      if (machine.comm.size() > 1)
        MPI_Abort(machine.comm.handle(), static_cast<int>(ErrorKind::system));
      throw;
    }
    sink.finish();
  });
}

}  // namespace starinv
