#pragma once

#include <algorithm>

#include "starinv/matrix.hpp"

namespace starinv {

/// The window: how far submission may run ahead of the workers. Lasting data is not counted: it is
/// freed by later stages, so waiting for it would never end.
class Window {
 public:
  explicit Window(int workers) : workers_(workers) {}

  /// After a stage that took this many bytes of workspace.
  void end_stage(Offset bytes) {
    constexpr Offset least_per_worker = Offset{4} << 20;
    const Offset stages = std::clamp(workers_ + 1, 3, 16);
    largest_stage_ = std::max(largest_stage_, bytes);
    bytes_ = std::max(least_per_worker * workers_, stages * largest_stage_);
  }

  /// `operations` are tasks and messages that have not ended.
  bool is_full(Offset bytes, Offset operations) const {
    return bytes > bytes_ || operations > most_operations();
  }

  /// Submission resumes only well below the limits, so that it wakes seldom.
  bool has_room(Offset bytes, Offset operations) const {
    return 4 * bytes <= 3 * bytes_ && 4 * operations <= 3 * most_operations();
  }

  /// The hand-coded engine's rule, which counts the supernodes that have not ended.
  bool takes_a_stage(Offset bytes, Offset stages) const {
    return stages < Offset{32} * workers_ && bytes <= bytes_;
  }

  Offset bytes() const { return bytes_; }

 private:
  /// With more, StarPU's records of a task have left the cache by the time that it runs.
  Offset most_operations() const { return Offset{500} * (workers_ + 1); }

  int workers_;
  Offset largest_stage_ = 0;
  Offset bytes_ = 0;
};

}  // namespace starinv
