#include "base/comm.hpp"

#include <pthread.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <cstring>
#include <mutex>
#include <new>
#include <thread>

#include "base/address_space.hpp"
#include "base/bundle.hpp"
#include "base/clock.hpp"
#include "base/environment.hpp"
#include "base/fail.hpp"

namespace starinv {
namespace {

// MPI counts are ints, so long arrays travel in pieces.
constexpr std::size_t piece_bytes = std::size_t{1} << 30;

/// An error that every rank of `communicator` is throwing.
class SharedError : public Error {
 public:
  SharedError(const Error& error, MPI_Comm communicator)
      : Error(error), communicator_(communicator) {}
  MPI_Comm communicator() const { return communicator_; }

 private:
  MPI_Comm communicator_;
};

void check(int status) {
  if (status == MPI_SUCCESS) return;
  char text[MPI_MAX_ERROR_STRING];
  int length = 0;
  MPI_Error_string(status, text, &length);
  fail(ErrorKind::system, "MPI failed: {}", std::string_view(text, length));
}

struct Duplicates {
  MPI_Comm ours;
  MPI_Comm starpu;
};

/// StarPU-MPI never forgets a communicator, so ours are never freed; sharing them among calls on
/// the same group bounds their number.
Duplicates duplicates_of(MPI_Comm communicator) {
  static std::mutex mutex;
  static std::vector<Duplicates> known;
  const std::lock_guard lock(mutex);
  for (const Duplicates& candidate : known) {
    int relation = MPI_UNEQUAL;
    MPI_Comm_compare(candidate.ours, communicator, &relation);
    if (relation == MPI_IDENT || relation == MPI_CONGRUENT) return candidate;
  }
  Duplicates fresh{};
  check(MPI_Comm_dup(communicator, &fresh.ours));
  check(MPI_Comm_dup(communicator, &fresh.starpu));
  return known.emplace_back(fresh);
}

template <class T>
MPI_Datatype datatype() {
  if constexpr (std::is_same_v<T, int>) return MPI_INT;
  if constexpr (std::is_same_v<T, Offset>) return MPI_INT64_T;
  if constexpr (std::is_same_v<T, float>) return MPI_FLOAT;
  return is_complex<T> ? MPI_C_DOUBLE_COMPLEX : MPI_DOUBLE;
}

bool mpi_finalized() {
  int finalized = 0;
  MPI_Finalized(&finalized);
  return finalized != 0;
}

/// A forked child shares its parent's connections, and has none of MPI's threads.
bool mpi_is_inherited = false;

[[maybe_unused]] const int fork_noted = pthread_atfork(nullptr, nullptr, [] {
  int started = 0;
  MPI_Initialized(&started);
  mpi_is_inherited = started != 0;
});

void require_own_mpi() {
  if (!mpi_is_inherited) return;
  fail(ErrorKind::input,
       "this call needs MPI, which cannot be used in a process that was forked after MPI had "
       "started; spawn a new process");
}

}  // namespace

void wait_gently(MPI_Request& request) {
  const Stopwatch waited;
  for (int done = 0;;) {
    check(MPI_Test(&request, &done, MPI_STATUS_IGNORE));
    if (done != 0) return;
    if (waited.seconds() < 2e-3) {
      std::this_thread::yield();
    } else {
      std::this_thread::sleep_for(std::chrono::microseconds(200));
    }
  }
}

void ensure_mpi() {
  require_own_mpi();
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  if (mpi_finalized()) fail(ErrorKind::input, "MPI has already been finalized");
  int started = 0;
  MPI_Initialized(&started);
  if (started != 0) return;
  require_address_space(192 * mebibyte + stack_bytes(4), "starting MPI");
  const BundledMpiStart bundled_mpi;
  // A rank that waits would poll without pause, on a core that another may need.
  setenv("OMPI_MCA_mpi_yield_when_idle", "1", 0);
  // Outside a launcher, spare Open MPI its helper daemon.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  const DefaultVariable home("HOME", "/nonexistent");  // Open MPI 5 does not start without one.
  int provided = 0;
  check(MPI_Init_thread(nullptr, nullptr, MPI_THREAD_MULTIPLE, &provided));
  std::atexit([] {
    if (!mpi_is_inherited && !mpi_finalized()) MPI_Finalize();
  });
}

bool other_threads_may_call_mpi() {
  int level = 0;
  MPI_Query_thread(&level);
  return level >= MPI_THREAD_SERIALIZED;
}

Error current_error() {
  try {
    throw;
  } catch (const Error& error) {
    return error;
  } catch (const std::bad_alloc&) {
    return {ErrorKind::system, "out of memory"};
  } catch (const std::exception& error) {
    return {ErrorKind::system, error.what()};
  } catch (...) {
    return {ErrorKind::system, "unknown exception"};
  }
}

Comm::Comm(MPI_Comm communicator) {
  if (communicator == MPI_COMM_NULL) return;
  ensure_mpi();
  check(MPI_Comm_size(communicator, &size_));
  if (size_ == 1) return;
  check(MPI_Comm_rank(communicator, &rank_));
  const Duplicates duplicates = duplicates_of(communicator);
  handle_ = duplicates.ours;
  starpu_handle_ = duplicates.starpu;
}

Comm Comm::split(int colour) const {
  if (size_ == 1) return *this;
  agree();
  MPI_Comm part = MPI_COMM_NULL;
  check(MPI_Comm_split(handle_, colour, rank_, &part));
  const Comm result(part);
  MPI_Comm_free(&part);
  return result;
}

void Comm::agree() const { agree_on(nullptr); }

void Comm::agree_on(const Error* failure) const {
  if (size_ == 1) return;
  require_own_mpi();
  int culprit = failure != nullptr ? rank_ : size_;
  MPI_Request request = MPI_REQUEST_NULL;
  check(MPI_Iallreduce(MPI_IN_PLACE, &culprit, 1, MPI_INT, MPI_MIN, handle_, &request));
  wait_gently(request);
  if (culprit == size_) return;
  struct {
    ErrorKind kind;
    std::size_t named;
    std::array<Index, Error::most_rows> rows;
    char text[4056];
  } news{};
  if (failure != nullptr) {
    news.kind = failure->kind();
    news.named = failure->rows().size();
    std::ranges::copy(failure->rows(), news.rows.begin());
    std::strncpy(news.text, failure->what(), sizeof news.text - 1);
  }
  check(MPI_Bcast(&news, sizeof news, MPI_BYTE, culprit, handle_));
  throw SharedError({news.kind, news.text, {news.rows.data(), news.named}}, handle_);
}

void Comm::share_failure() const {
  try {
    throw;
  } catch (const SharedError& error) {
    if (error.communicator() == handle_) throw;
    agree_on(&error);
    throw;
  } catch (...) {
    const Error error = current_error();
    agree_on(&error);
    throw Error(error);
  }
}

template <class T>
void Comm::reduce(Op op, std::span<T> values) const {
  if (size_ == 1) return;
  agree();
  MPI_Op operation = op == Op::sum ? MPI_SUM : op == Op::max ? MPI_MAX : MPI_MIN;
  constexpr std::size_t piece = piece_bytes / sizeof(T);
  for (std::size_t at = 0; at < values.size(); at += piece) {
    const auto items = static_cast<int>(std::min(piece, values.size() - at));
    check(MPI_Allreduce(MPI_IN_PLACE, &values[at], items, datatype<T>(), operation, handle_));
  }
}

template void Comm::reduce(Op, std::span<int>) const;
template void Comm::reduce(Op, std::span<Offset>) const;
template void Comm::reduce(Op, std::span<float>) const;
template void Comm::reduce(Op, std::span<double>) const;
template void Comm::reduce(Op, std::span<Complex>) const;

void Comm::broadcast_bytes(void* data, std::size_t bytes, int from) const {
  if (size_ == 1) return;
  agree();
  for (std::size_t at = 0; at < bytes; at += piece_bytes) {
    const auto length = static_cast<int>(std::min(piece_bytes, bytes - at));
    check(MPI_Bcast(static_cast<char*>(data) + at, length, MPI_BYTE, from, handle_));
  }
}

void Comm::all_gather_bytes(const void* mine, void* all, std::size_t bytes) const {
  if (size_ == 1) {
    std::memcpy(all, mine, bytes);
    return;
  }
  agree();
  const auto length = static_cast<int>(bytes);
  check(MPI_Allgather(mine, length, MPI_BYTE, all, length, MPI_BYTE, handle_));
}

std::vector<Offset> Comm::exchange_counts(std::span<const Offset> send_counts) const {
  std::vector<Offset> counts(send_counts.begin(), send_counts.end());
  if (size_ == 1) return counts;
  agree();
  check(MPI_Alltoall(send_counts.data(), 1, MPI_INT64_T, counts.data(), 1, MPI_INT64_T, handle_));
  return counts;
}

void Comm::exchange_bytes(const void* send, std::span<const Offset> send_counts, void* receive,
                          std::span<const Offset> receive_counts, std::size_t item_bytes) const {
  const auto* from = static_cast<const char*>(send);
  auto* to = static_cast<char*>(receive);
  std::vector<MPI_Request> requests;
  requests.reserve(2 * static_cast<std::size_t>(size_));
  agree();
  for (int peer = 0; peer < size_; ++peer) {
    const std::size_t out = send_counts[peer] * item_bytes;
    const std::size_t in = receive_counts[peer] * item_bytes;
    if (peer == rank_) {
      std::copy_n(from, out, to);
    } else {
      for (std::size_t at = 0; at < in; at += piece_bytes) {
        const auto length = static_cast<int>(std::min(piece_bytes, in - at));
        check(MPI_Irecv(to + at, length, MPI_BYTE, peer, 0, handle_, &requests.emplace_back()));
      }
      for (std::size_t at = 0; at < out; at += piece_bytes) {
        const auto length = static_cast<int>(std::min(piece_bytes, out - at));
        check(MPI_Isend(from + at, length, MPI_BYTE, peer, 0, handle_, &requests.emplace_back()));
      }
    }
    from += out;
    to += in;
  }
  if (!requests.empty()) check(MPI_Waitall(count(requests), requests.data(), MPI_STATUSES_IGNORE));
}

}  // namespace starinv
