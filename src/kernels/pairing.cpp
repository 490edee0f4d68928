#include "kernels/pairing.hpp"

#include <algorithm>
#include <numeric>

#include "base/search.hpp"

namespace starinv {
namespace {

bool is_range(std::span<const Index> list) { return list.back() - list.front() == count(list) - 1; }

// Both fill in the positions of the common items, and return their number.

Index pair_with_range(std::span<const Index> range, std::span<const Index> list, Index* in_range,
                      Index* in_list) {
  const Index begin = position_of(list, range.front());
  const Index size = position_of(list, range.back() + 1) - begin;
  for (Index pair = 0; pair < size; ++pair) {
    in_range[pair] = list[begin + pair] - range.front();
    in_list[pair] = begin + pair;
  }
  return size;
}

Index pair_by_search(std::span<const Index> first, std::span<const Index> second, Index* in_first,
                     Index* in_second) {
  Index size = 0;
  for (Index a = 0, b = 0; a < count(first) && b < count(second);) {
    if (first[a] < second[b]) {
      a = skip_to(first, a, second[b]);
    } else if (second[b] < first[a]) {
      b = skip_to(second, b, first[a]);
    } else {
      in_first[size] = a++;
      in_second[size++] = b++;
    }
  }
  return size;
}

}  // namespace

Pairing::Pairing(std::span<const Index> first, std::span<const Index> second,
                 Scratch::Frame& frame) {
  if (first.empty() || second.empty()) return;
  if (first.back() < second.front() || second.back() < first.front()) return;
  auto* in_first = frame.take<Index>(std::min(first.size(), second.size()));
  auto* in_second = frame.take<Index>(std::min(first.size(), second.size()));
  size_ = is_range(first)    ? pair_with_range(first, second, in_first, in_second)
          : is_range(second) ? pair_with_range(second, first, in_second, in_first)
                             : pair_by_search(first, second, in_first, in_second);
  first_ = in_first;
  second_ = in_second;
  find_runs(frame);
}

Pairing::Pairing(std::span<const Index> places, Scratch::Frame& frame)
    : second_(places.data()), size_(count(places)) {
  auto* positions = frame.take<Index>(size_);
  std::iota(positions, positions + size_, 0);
  first_ = positions;
  find_runs(frame);
}

void Pairing::find_runs(Scratch::Frame& frame) {
  constexpr Index least_mean_length = 8;
  if (size_ < least_mean_length) return;
  auto* ends = frame.take<Index>(size_);
  Index runs = 0;
  for (Index pair = 1; pair < size_; ++pair) {
    ends[runs] = pair;
    runs += first_[pair] - first_[pair - 1] + second_[pair] - second_[pair - 1] > 2 ? 1 : 0;
  }
  ends[runs++] = size_;
  if (runs * least_mean_length <= size_) run_ends_ = ends;
}

}  // namespace starinv
