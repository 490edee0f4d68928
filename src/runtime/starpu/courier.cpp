#include "runtime/starpu/courier.hpp"

namespace starinv {
namespace {

constexpr int envelope_tag = 1;
constexpr int contents_tag = 2;

void* memory_of(const Handle& handle) {
  return starpu_data_handle_to_pointer(handle.starpu(), STARPU_MAIN_RAM);
}

/// The oldest at this key, which is removed.
template <class Map>
std::optional<typename Map::mapped_type> take_first(Map& map, const typename Map::key_type& key) {
  const auto first = map.lower_bound(key);
  if (first == map.end() || first->first != key) return std::nullopt;
  return map.extract(first).mapped();
}

}  // namespace

int Courier::send(Operation* operation, int to, std::int64_t tag) {
  return acquire({this, operation, to, tag, true});
}

int Courier::receive(Operation* operation, int from, std::int64_t tag) {
  return acquire({this, operation, from, tag, false});
}

int Courier::acquire(Parcel parcel) {
  Parcel& kept = parcels_.emplace_front(parcel);
  kept.place = parcels_.begin();
  const auto on_acquired = [](void* argument) {
    auto* ready = static_cast<Parcel*>(argument);
    const std::lock_guard lock(ready->courier->mutex_);
    ready->courier->acquired_.push_back(ready);
  };
  return starpu_data_acquire_cb(kept.operation->handles[0]->starpu(),
                                kept.outgoing ? STARPU_R : STARPU_W, on_acquired, &kept);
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
  MPI_Isend(memory_of(handle), static_cast<int>(handle.bytes()), MPI_BYTE, parcel.peer,
            contents_tag, communicator_, new_request(parcel));
}

void Courier::start_receive(Parcel& parcel, MPI_Message message) {
  const Handle& handle = *parcel.operation->handles[0];
  MPI_Imrecv(memory_of(handle), static_cast<int>(handle.bytes()), MPI_BYTE, &message,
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
    on_message_end(parcel->operation);
    parcels_.erase(parcel->place);
  }
  std::erase(requests_, MPI_REQUEST_NULL);
  std::erase(owners_, nullptr);
  return true;
}

bool Courier::carry() {
  std::unique_lock lock(mutex_);
  const std::vector<Parcel*> ready = std::exchange(acquired_, {});
  lock.unlock();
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
  return end_finished() || opened || !ready.empty();
}

}  // namespace starinv
