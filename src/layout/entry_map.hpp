#pragma once

#include "layout/plan.hpp"
#include "sparse/entries.hpp"

namespace starinv {

/// What a position (i,j) of the caller's stands for.
enum class Addressing {
  reflected,           ///< Of a symmetric or Hermitian A or Z, which stores (i,j) or (j,i).
  inverse,             ///< Z(i,j) of a general matrix.
  inverse_transposed,  ///< Z(j,i) of a general matrix.
};

[[noreturn]] void fail_outside_pattern(Index row, Index column);

/// Connects the positions that each rank holds with the storage of whichever rank has them.
class EntryMap {
 public:
  /// Collective, like read() and write(). Fails if the factor lacks a position.
  EntryMap(const Plan& plan, const PatternView& positions, Addressing addressing, const Comm& comm,
           int threads);

  /// Whether entry e is stored across the diagonal.
  bool reflected(Offset e) const { return (slots_[e] & 1) != 0; }

  /// Returns a function that gives for entry e what get(offset) gives on the rank that stores it.
  template <class Get>
  auto read(Get get) const {
    using Value = decltype(get(0));
    std::vector<Value> answers = large_vector<Value>(served_.size());
    std::transform(served_.begin(), served_.end(), answers.begin(), get);
    Array<Value> remote(remote_entries_);
    comm_.exchange(answers.data(), served_counts_, remote.data(), asked_counts_);
    return [this, get, remote = std::move(remote)](Offset e) {
      const Offset place = slots_[e] >> 1;
      return place < local_size_ ? get(place) : remote[place - local_size_];
    };
  }

  /// Calls put(offset, value(e, row, column)) on the rank that stores each entry.
  template <class Value, class Put>
  void write(const PatternView& positions, int threads, Value value, Put put) const {
    using T = decltype(value(0, 0, 0));
    const Array<T> remote(remote_entries_);
    for_each_entry(positions, threads, [&](Offset e, Index i, Index j) {
      const Offset place = slots_[e] >> 1;
      if (place < local_size_) {
        put(place, value(e, i, j));
      } else {
        remote[place - local_size_] = value(e, i, j);
      }
    });
    const Array<T> arrived(served_.size());
    comm_.exchange(remote.data(), asked_counts_, arrived.data(), served_counts_);
    for (std::size_t at = 0; at < served_.size(); ++at) put(served_[at], arrived[at]);
  }

 private:
  void route();

  Comm comm_;
  Offset local_size_;
  /// Twice the offset in this rank's storage, plus 1 if reflected. Offsets from `local_size_` on
  /// count in the buffer of remote entries.
  Array<Offset> slots_;
  Offset remote_entries_ = 0;
  std::vector<Offset> asked_counts_;   ///< By rank: our entries that it stores.
  std::vector<Offset> served_counts_;  ///< By rank: its entries that we store.
  std::vector<Offset> served_;         ///< Their offsets.
};

}  // namespace starinv
