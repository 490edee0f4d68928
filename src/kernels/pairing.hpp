#pragma once

#include <span>

#include "base/scalar.hpp"
#include "base/scratch.hpp"

namespace starinv {

/// Pairs of a position in a first list and one in a second, ascending in both. It moves the entries
/// of a row run by run where runs are long, and else one by one. Its arrays live in the frame.
class Pairing {
 public:
  /// What two ascending lists have in common.
  Pairing(std::span<const Index> first, std::span<const Index> second, Scratch::Frame& frame);
  /// Position i with places[i].
  Pairing(std::span<const Index> places, Scratch::Frame& frame);

  Index size() const { return size_; }
  Index first(Index pair) const { return first_[pair]; }
  Index second(Index pair) const { return second_[pair]; }
  std::span<const Index> firsts() const { return {first_, first_ + size_}; }
  std::span<const Index> seconds() const { return {second_, second_ + size_}; }

  /// Calls move(a[first], b[second]) for the first `pairs` pairs.
  template <class A, class B, class Move>
  void for_each(A* __restrict a, B* __restrict b, Index pairs, Move move) const {
    if (run_ends_ == nullptr) {
      for (Index pair = 0; pair < pairs; ++pair) move(a[first_[pair]], b[second_[pair]]);
      return;
    }
    const Index* run_end = run_ends_;
    for (Index pair = 0; pair < pairs; pair = *run_end++) {
      A* __restrict from = a + first_[pair];
      B* __restrict to = b + second_[pair];
      const Index length = (*run_end < pairs ? *run_end : pairs) - pair;
      for (Index at = 0; at < length; ++at) move(from[at], to[at]);
    }
  }

 private:
  void find_runs(Scratch::Frame& frame);

  const Index* first_ = nullptr;
  const Index* second_ = nullptr;
  Index size_ = 0;
  const Index* run_ends_ = nullptr;  ///< Null if the runs are short.
};

}  // namespace starinv
