#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "base/scalar.hpp"

namespace starinv {

/// The first position in an ascending list whose item is not below `value`. Unlike
/// std::lower_bound it has no branch to mispredict.
inline Index position_of(std::span<const Index> list, Index value) {
  if (list.empty()) return 0;
  const Index* low = list.data();
  for (std::size_t size = list.size(); size > 1; size -= size / 2)
    low += size / 2 * static_cast<std::size_t>(low[size / 2 - 1] < value);
  return static_cast<Index>(low - list.data()) + (*low < value ? 1 : 0);
}

/// The same from `at` on, where the item is likely to be near.
inline Index skip_to(std::span<const Index> list, Index at, Index value) {
  for (int step = 0; step < 2; ++step, ++at) {
    if (at == count(list) || list[at] >= value) return at;
  }
  return at + position_of(list.subspan(at), value);
}

template <class T>
void sort_unique(std::vector<T>& list) {
  std::sort(list.begin(), list.end());
  list.erase(std::unique(list.begin(), list.end()), list.end());
}

}  // namespace starinv
