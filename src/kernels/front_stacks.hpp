#pragma once

#include <array>

#include "kernels/dense.hpp"

namespace starinv {

/// The fronts of a subtree, at even and at odd depths. A front and its parent's are then each on
/// top of a stack, and neither is ever moved.
template <class T>
class FrontStacks {
 public:
  /// walk(stacks) pushes and pops as the real traversal will, to find the room that it needs. Each
  /// front has that many sides.
  template <class Walk>
  FrontStacks(Scratch::Frame& frame, int sides, Walk walk) {
    walk(*this);
    STARINV_ASSERT(used_[0] == 0 && used_[1] == 0);
    for (const int i : {0, 1}) base_[i] = frame.take<T>(sides * peak_[i]);
  }

  void push(Index depth, Index order) {
    Offset& used = used_[depth & 1];
    used += Offset{order} * order;
    peak_[depth & 1] = std::max(peak_[depth & 1], used);
  }
  void pop(Index depth, Index order) { used_[depth & 1] -= Offset{order} * order; }

  Dense<T> top(Index depth, Index order, int side = 0) const {
    const int i = depth & 1;
    return {base_[i] + side * peak_[i] + used_[i] - Offset{order} * order, order, order};
  }

 private:
  std::array<T*, 2> base_{};
  std::array<Offset, 2> used_{};
  std::array<Offset, 2> peak_{};
};

}  // namespace starinv
