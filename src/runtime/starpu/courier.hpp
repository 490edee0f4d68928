// Messages for a program whose MPI may be called by one thread alone.
//
// StarPU-MPI has a thread of its own. Here the submitting thread takes its place, whenever it ends
// a stage or waits. Our tags have 64 bits, so each message follows an *envelope* that holds its
// tag.
#pragma once

#include <list>
#include <map>
#include <mutex>

#include "runtime/starpu/task_maker.hpp"

namespace starinv {

/// For the submitting thread alone. Each operation has one handle, and is ended by
/// on_message_end().
class Courier {
 public:
  explicit Courier(MPI_Comm communicator) : communicator_(communicator) {}

  /// Both return StarPU's status. The message waits for the tasks that were submitted before it.
  int send(Operation* operation, int to, std::int64_t tag);
  int receive(Operation* operation, int from, std::int64_t tag);

  /// Starts and ends what it can. Returns whether there was anything.
  bool carry();

 private:
  struct Parcel {
    Courier* courier;
    Operation* operation;
    int peer;
    std::int64_t tag;
    bool outgoing;
    std::list<Parcel>::iterator place{};
    int requests = 0;
  };
  using Address = std::pair<int, std::int64_t>;  ///< The sender and the tag.

  int acquire(Parcel parcel);
  void start_send(Parcel& parcel);
  void start_receive(Parcel& parcel, MPI_Message message);
  MPI_Request* new_request(Parcel& parcel);
  bool open_envelopes();
  bool end_finished();

  MPI_Comm communicator_;
  std::list<Parcel> parcels_;
  std::multimap<Address, Parcel*> expected_;
  std::multimap<Address, MPI_Message> early_;
  std::vector<MPI_Request> requests_;
  std::vector<Parcel*> owners_;  ///< Of each request.

  std::mutex mutex_;
  std::vector<Parcel*> acquired_;  ///< StarPU's threads add to it.
};

}  // namespace starinv
