#include "runtime/starpu/courier.hpp"

#include <algorithm>
#include <atomic>

#include "base/clock.hpp"

namespace starinv {
namespace {

constexpr int envelope_tag = 1;
constexpr int contents_tag = 2;

/// There is one Courier at a time. These outlive it, since StarPU may call a hook that is gone.
std::mutex carrying;
Courier* served_by_workers = nullptr;  ///< Guarded by that.
std::atomic<double> next_poll = 0;     ///< By now(), for the workers.

/// The oldest at this key, which is removed.
template <class Map>
std::optional<typename Map::mapped_type> take_first(Map& map, const typename Map::key_type& key) {
  const auto first = map.lower_bound(key);
  if (first == map.end() || first->first != key) return std::nullopt;
  return map.extract(first).mapped();
}

}  // namespace

Courier::Courier(MPI_Comm communicator, Carrier carrier) : communicator_(communicator) {
  if (carrier != Carrier::workers) return;
  hook_ = starpu_progression_hook_register(between_tasks, nullptr);
  if (hook_ < 0) return;
  watchman_.emplace();
  const std::lock_guard lock(carrying);
  served_by_workers = this;
}

Courier::~Courier() {
  if (hook_ >= 0) starpu_progression_hook_deregister(hook_);
  const std::lock_guard lock(carrying);
  served_by_workers = nullptr;
}

unsigned Courier::between_tasks(void* /*unused*/) {
  if (now() < next_poll) return 1;
  const std::unique_lock alone(carrying, std::try_to_lock);
  // Before and after the run's messages, the caller's thread may be in MPI.
  if (alone && served_by_workers != nullptr && served_by_workers->parcels_ > 0)
    served_by_workers->carry_alone();
  return 1;
}

// The caller alone must look often, and at once if it has just moved something. Beside workers it
// only serves while they all have long tasks.
std::chrono::microseconds Courier::patience(bool busy) const {
  return std::chrono::microseconds(hook_ >= 0 ? 2000 : busy ? 0 : 50);
}

int Courier::send(Operation* operation, int to, std::int64_t tag, int priority) {
  return acquire({this, operation, to, tag, true, priority});
}

int Courier::receive(Operation* operation, int from, std::int64_t tag) {
  return acquire({this, operation, from, tag, false});
}

int Courier::acquire(const Parcel& parcel) {
  const auto on_acquired = [](void* argument) {
    auto* ready = static_cast<Parcel*>(argument);
    Courier& courier = *ready->courier;
    const std::lock_guard lock(courier.mutex_);
    courier.acquired_.push_back(ready);
    if (ready->outgoing) next_poll = 0;
  };
  ++parcels_;  // Until end_finished() deletes it.
  return starpu_data_acquire_cb(parcel.operation->handles[0]->starpu(),
                                parcel.outgoing ? STARPU_R : STARPU_W, on_acquired,
                                new Parcel(parcel));
}

MPI_Request* Courier::new_request(Parcel& parcel) {
  ++parcel.requests;
  owners_.push_back(&parcel);
  return &requests_.emplace_back();
}

void Courier::start_send(Parcel& parcel) {
  const Handle& handle = *parcel.operation->handles[0];
  MPI_Isend(&parcel.tag, 1, MPI_INT64_T, parcel.peer, envelope_tag, communicator_,
            new_request(parcel));
  MPI_Isend(handle.on_host(), static_cast<int>(handle.bytes()), MPI_BYTE, parcel.peer, contents_tag,
            communicator_, new_request(parcel));
}

void Courier::start_receive(Parcel& parcel, MPI_Message message) {
  const Handle& handle = *parcel.operation->handles[0];
  MPI_Imrecv(handle.on_host(), static_cast<int>(handle.bytes()), MPI_BYTE, &message,
             new_request(parcel));
}

/// The messages of one sender do not overtake each other, so its next contents are this envelope's.
bool Courier::open_envelopes() {
  for (bool any = false;; any = true) {
    int found = 0;
    MPI_Message message = MPI_MESSAGE_NULL;
    MPI_Status status;
    MPI_Improbe(MPI_ANY_SOURCE, envelope_tag, communicator_, &found, &message, &status);
    if (found == 0) return any;
    Address address{status.MPI_SOURCE, 0};
    MPI_Mrecv(&address.second, 1, MPI_INT64_T, &message, MPI_STATUS_IGNORE);
    MPI_Mprobe(address.first, contents_tag, communicator_, &message, MPI_STATUS_IGNORE);
    if (const std::optional<Parcel*> parcel = take_first(expected_, address)) {
      start_receive(**parcel, message);
    } else {
      early_.emplace(address, message);
    }
  }
}

bool Courier::end_finished() {
  std::vector<int> finished(requests_.size());
  int found = 0;
  MPI_Testsome(count(requests_), requests_.data(), &found, finished.data(), MPI_STATUSES_IGNORE);
  if (found <= 0) return false;
  for (int i = 0; i < found; ++i) {
    Parcel* parcel = std::exchange(owners_[finished[i]], nullptr);
    if (--parcel->requests > 0) continue;
    starpu_data_release(parcel->operation->handles[0]->starpu());
    --parcels_;
    on_message_end(parcel->operation);
    delete parcel;
  }
  std::erase(requests_, MPI_REQUEST_NULL);
  std::erase(owners_, nullptr);
  return true;
}

bool Courier::carry() {
  const std::unique_lock alone(carrying, std::try_to_lock);
  return alone && carry_alone();
}

bool Courier::carry_alone() {
  const double start = now();
  std::unique_lock lock(mutex_);
  std::vector<Parcel*> ready = std::exchange(acquired_, {});
  lock.unlock();
  std::ranges::stable_sort(ready, std::greater(), &Parcel::priority);
  for (Parcel* parcel : ready) {
    const Address address{parcel->peer, parcel->tag};
    if (parcel->outgoing) {
      start_send(*parcel);
    } else if (const std::optional<MPI_Message> message = take_first(early_, address)) {
      start_receive(*parcel, *message);
    } else {
      expected_.emplace(address, parcel);
    }
  }
  const bool opened = open_envelopes();
  if (end_finished() || opened || !ready.empty()) return true;
  // A test takes time for each pending request, which must not outweigh small tasks.
  constexpr double work_to_testing = 20;
  constexpr double longest_pause = 1e-4;
  const double end = now();
  lock.lock();
  if (acquired_.empty()) next_poll = end + std::min(longest_pause, work_to_testing * (end - start));
  return false;
}

}  // namespace starinv
