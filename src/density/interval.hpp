#pragma once

namespace starinv {

struct Interval {
  double low = 0;
  double high = 0;

  double width() const { return high - low; }
  double middle() const { return (low + high) / 2; }
  bool inside(double x) const { return low < x && x < high; }
  bool covers(Interval other) const { return low <= other.low && other.high <= high; }
};

}  // namespace starinv
