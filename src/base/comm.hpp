// Collectives that carry errors.
//
// Every collective here first agrees on whether any rank has failed. Inside together(), a rank may
// therefore throw anywhere: it joins the agreement that the others reach next, and all of them
// leave with the same Error. Before raw MPI calls or another library's collectives, call agree().
#pragma once

#include <mpi.h>

#include <exception>
#include <optional>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "base/memory.hpp"
#include "base/scalar.hpp"
#include "starinv/error.hpp"

namespace starinv {

/// Starts MPI unless it runs, with what StarPU needs, and ends it at exit.
void ensure_mpi();

/// Whether its thread level lets them take turns with the one that started it. MPI must run.
bool other_threads_may_call_mpi();

/// MPI_Wait spins, which would take a core from the rank that is being waited for.
void wait_gently(MPI_Request& request);

/// The exception being handled, as an Error.
Error current_error();

class Comm {
 public:
  /// This process alone; it makes no MPI call.
  Comm() = default;

  /// Collective. Works on a private duplicate that is kept, one a group, for the life of the
  /// process.
  explicit Comm(MPI_Comm communicator);

  int rank() const { return rank_; }
  int size() const { return size_; }
  bool root() const { return rank_ == 0; }

  /// MPI_COMM_NULL on one rank.
  MPI_Comm handle() const { return handle_; }
  /// A second duplicate, on which StarPU-MPI keeps a receive posted.
  MPI_Comm starpu_handle() const { return starpu_handle_; }

  /// The ranks that give the same colour, in their order. Collective.
  Comm split(int colour) const;

  /// A barrier that throws if another rank has failed, and sleeps while it waits.
  void agree() const;

  /// Runs body() on every rank. If it throws on any, all throw the lowest such rank's error.
  template <class Body>
  auto together(Body&& body) const {
    try {
      if constexpr (std::is_void_v<decltype(body())>) {
        body();
        agree();
      } else {
        auto result = body();
        agree();
        return result;
      }
    } catch (...) {
      share_failure();
    }
  }

  /// The same, but an error of this kind is returned.
  template <class Body>
  std::optional<Error> failure_of(ErrorKind tolerated, Body&& body) const {
    agree();  // An error from before must not be taken for the body's.
    try {
      together(body);
      return std::nullopt;
    } catch (const Error& error) {
      if (error.kind() != tolerated) throw;
      return error;
    }
  }

  enum class Op { sum, max, min };

  /// In place, on all ranks. For int, Offset, float, double and (sums alone) Complex.
  template <class T>
  void reduce(Op op, std::span<T> values) const;

  template <class T>
  T sum(T value) const {
    return reduced(Op::sum, value);
  }
  template <class T>
  T max(T value) const {
    return reduced(Op::max, value);
  }
  template <class T>
  T min(T value) const {
    return reduced(Op::min, value);
  }
  bool any(bool value) const { return max(static_cast<int>(value)) != 0; }

  /// For a trivially copyable value.
  template <class T>
  void broadcast_value(T& value, int from = 0) const {
    broadcast_bytes(&value, sizeof value, from);
  }

  /// For several, from rank 0.
  template <class... T>
  void broadcast_values(T&... values) const {
    (broadcast_value(values), ...);
  }

  /// For a vector or a string, which is resized.
  template <class Container>
  void broadcast(Container& values, int from = 0) const {
    std::size_t size = values.size();
    broadcast_value(size, from);
    values.resize(size);
    broadcast_bytes(values.data(), size * sizeof(typename Container::value_type), from);
  }

  /// What body() gives on rank 0, on all ranks. It is trivially copyable, a vector or a string.
  template <class Body>
  auto from_root(Body&& body) const {
    decltype(body()) result{};
    if (root()) result = body();
    if constexpr (std::is_trivially_copyable_v<decltype(result)>) {
      broadcast_value(result);
    } else {
      broadcast(result);
    }
    return result;
  }

  /// One value of each rank, on all ranks.
  template <class T>
  std::vector<T> all_gather(const T& value) const {
    std::vector<T> all(size_);
    all_gather_bytes(&value, all.data(), sizeof value);
    return all;
  }

  /// How many items each rank will send here, given how many this one sends to each.
  std::vector<Offset> exchange_counts(std::span<const Offset> send_counts) const;

  /// All to all. Both arrays are grouped by rank.
  template <class T>
  void exchange(const T* send, std::span<const Offset> send_counts, T* receive,
                std::span<const Offset> receive_counts) const {
    exchange_bytes(send, send_counts, receive, receive_counts, sizeof(T));
  }

  /// All to all; returns what came, in the order of the senders.
  template <class T>
  std::vector<T> exchange(std::span<const T> send, std::span<const Offset> send_counts) const {
    const std::vector<Offset> receive_counts = exchange_counts(send_counts);
    std::size_t total = 0;
    for (const Offset items : receive_counts) total += items;
    std::vector<T> receive = large_vector<T>(total);
    exchange(send.data(), send_counts, receive.data(), receive_counts);
    return receive;
  }

  /// Every rank's items in rank order, on rank `to` alone.
  template <class T>
  std::vector<T> gather(std::span<const T> items, int to = 0) const {
    std::vector<Offset> counts(size_, 0);
    counts[to] = static_cast<Offset>(items.size());
    return exchange(items, std::span<const Offset>(counts));
  }

 private:
  template <class T>
  T reduced(Op op, T value) const {
    reduce(op, std::span<T>(&value, 1));
    return value;
  }
  [[noreturn]] void share_failure() const;
  void agree_on(const Error* failure) const;
  void broadcast_bytes(void* data, std::size_t bytes, int from) const;
  void all_gather_bytes(const void* mine, void* all, std::size_t bytes) const;
  void exchange_bytes(const void* send, std::span<const Offset> send_counts, void* receive,
                      std::span<const Offset> receive_counts, std::size_t item_bytes) const;

  MPI_Comm handle_ = MPI_COMM_NULL;
  MPI_Comm starpu_handle_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace starinv
