// Messages without StarPU-MPI's thread, which polls and so needs a core of its own.
//
// The workers take its place between two tasks, and so does the submitting thread whenever it ends
// a stage or waits. Our tags have 64 bits, so each message follows an *envelope* that holds its
// tag.
#pragma once

#include <atomic>
#include <chrono>
#include <map>
#include <mutex>

#include "runtime/starpu/task_maker.hpp"

namespace starinv {

/// Each operation has one handle, and is ended by on_message_end().
class Courier {
 public:
  /// With Carrier::caller the workers leave it alone.
  Courier(MPI_Comm communicator, Carrier carrier);
  Courier(const Courier&) = delete;
  Courier& operator=(const Courier&) = delete;
  ~Courier();

  /// Both return StarPU's status. The message waits for the tasks that were submitted before it.
  int send(Operation* operation, int to, std::int64_t tag, int priority);
  int receive(Operation* operation, int from, std::int64_t tag);

  /// Starts and ends what it can, unless another thread is at it. Returns whether there was
  /// anything.
  bool carry();

  /// How long the submitting thread may leave the messages to themselves.
  std::chrono::microseconds patience(bool busy) const;

 private:
  struct Parcel {
    Courier* courier;
    Operation* operation;
    int peer;
    std::int64_t tag;
    bool outgoing;
    int priority = 0;
    int requests = 0;
  };
  using Address = std::pair<int, std::int64_t>;  ///< The sender and the tag.

  static unsigned between_tasks(void* unused);
  bool carry_alone();
  int acquire(const Parcel& parcel);
  void start_send(Parcel& parcel);
  void start_receive(Parcel& parcel, MPI_Message message);
  MPI_Request* new_request(Parcel& parcel);
  bool open_envelopes();
  bool end_finished();

  MPI_Comm communicator_;
  int hook_ = -1;  ///< StarPU's number for the workers' call.
  std::optional<Watchman> watchman_;
  std::atomic<Offset> parcels_ = 0;  ///< That have not ended.

  // For whoever carries.
  std::multimap<Address, Parcel*> expected_;
  std::multimap<Address, MPI_Message> early_;
  std::vector<MPI_Request> requests_;
  std::vector<Parcel*> owners_;  ///< Of each request.

  std::mutex mutex_;
  std::vector<Parcel*> acquired_;  ///< StarPU's threads add to it.
};

}  // namespace starinv
