#include "analysis/delay.hpp"

#include <algorithm>

#include "analysis/graph.hpp"
#include "base/fail.hpp"
#include "base/memory.hpp"
#include "base/parallel.hpp"
#include "sparse/entries.hpp"

namespace starinv {
namespace {

/// A front that is larger by no more than this is that of the same separator.
constexpr double like_front = 1.25;

/// For each column, the old supernode in which it ends up.
std::vector<Index> destinations(const Structure& old, std::span<const Delay> delays) {
  std::vector<Index> destination = old.supernode_of;
  for (const Delay& delay : delays) {
    Index k = delay.column >= 0 && delay.column < old.n()
                  ? old.parent[old.supernode_of[delay.column]]
                  : -1;
    while (k >= 0 && k != delay.supernode) k = old.parent[k];
    if (k < 0) {
      fail(ErrorKind::input, "supernode {} is no ancestor of column {}", delay.supernode + 1,
           delay.column + 1);
    }
    destination[delay.column] = std::max(destination[delay.column], k);
  }
  return destination;
}

/// The old columns of each old supernode in their new order: its own, then those that came.
Buckets new_columns(const Structure& old, std::span<const Index> destination) {
  Buckets columns(destination, old.supernodes());
  for (Index k = 0; k < old.supernodes(); ++k) {
    const std::span<Index> own = columns[k];
    std::rotate(own.begin(), std::lower_bound(own.begin(), own.end(), old.first[k]), own.end());
  }
  return columns;
}

/// The old columns that leave an old supernode or pass through it, as pairs sorted by supernode.
std::vector<std::pair<Index, Index>> passing_columns(const Structure& old,
                                                     std::span<const Index> destination) {
  std::vector<std::pair<Index, Index>> passing;
  for (Index j = 0; j < old.n(); ++j) {
    for (Index k = old.supernode_of[j]; k != destination[j]; k = old.parent[k])
      passing.emplace_back(k, j);
  }
  std::sort(passing.begin(), passing.end());
  return passing;
}

/// The rows that stay keep their order, so most lists need no sorting.
void fill_rows(const Structure& old, std::span<const Index> destination, Buckets& columns,
               int threads, Structure& result) {
  const std::vector<Index> renamed = inverse_order(columns.items);
  const std::vector<std::pair<Index, Index>> passing = passing_columns(old, destination);
  struct Source {
    Index supernode;
    std::span<const std::pair<Index, Index>> passed;
  };
  std::vector<Source> sources;
  reserve_large(sources, result.supernodes());
  reserve_large(result.row_starts, result.first.size());
  auto next = passing.begin();
  for (Index k = 0; k < old.supernodes(); ++k) {
    const auto end = std::find_if(next, passing.end(), [&](auto pair) { return pair.first != k; });
    const std::span passed(std::exchange(next, end), end);
    if (columns[k].empty()) continue;
    sources.push_back({k, passed});
    result.row_starts.push_back(result.row_starts.back() + old.height(k) + count(passed));
  }
  result.row_indices = large_vector<Index>(result.row_starts.back());
  parallel_for(threads, result.supernodes(), supernodes_per_piece, [&](Offset begin, Offset end) {
    for (Offset k = begin; k < end; ++k) {
      Index* first = result.row_indices.data() + result.row_starts[k];
      Index* last = first;
      for (const Index row : old.rows(sources[k].supernode)) *last++ = renamed[row];
      for (const auto& [supernode, column] : sources[k].passed) *last++ = renamed[column];
      if (!std::is_sorted(first, last)) std::stable_sort(first, last);
    }
  });
}

/// The children of a supernode that vanishes go to its parent. A root never vanishes.
void fill_tree(const Structure& old, Buckets& columns, Structure& result) {
  std::vector<Index> renamed(old.supernodes());
  for (Index k = 0; k < old.supernodes(); ++k) {
    if (columns[k].empty()) continue;
    renamed[k] = result.supernodes();
    result.parent.push_back(old.parent[k]);
    result.first.push_back(columns.starts[k + 1]);
  }
  for (Index k = old.supernodes() - 1; k >= 0; --k) {
    if (columns[k].empty()) renamed[k] = renamed[old.parent[k]];
  }
  for (Index& parent : result.parent) {
    if (parent >= 0) parent = renamed[parent];
  }
}

}  // namespace

Structure delay_columns(const Structure& old, std::span<const Delay> delays, int threads) {
  const std::vector<Index> destination = destinations(old, delays);
  Buckets columns = new_columns(old, destination);
  Structure result;
  fill_tree(old, columns, result);
  fill_rows(old, destination, columns, threads, result);
  result.order = std::move(columns.items);
  for (Index& column : result.order) column = old.order[column];
  result.index();
  return result;
}

std::vector<Delay> joining_delays(const Structure& structure, Index most_width) {
  std::vector<Delay> delays;
  std::vector<Index> target = identity_order(structure.supernodes());
  std::vector<Index> width(structure.supernodes());
  for (Index k = structure.supernodes() - 1; k >= 0; --k) {
    width[k] = structure.width(k);
    if (structure.parent[k] < 0) continue;
    const Index joined = target[structure.parent[k]];
    const Index front = width[joined] + structure.height(joined);
    if (width[joined] + width[k] > most_width || front > like_front * structure.height(k)) continue;
    target[k] = joined;
    width[joined] += width[k];
    for (Index j = structure.first[k]; j < structure.first[k + 1]; ++j)
      delays.push_back({j, joined});
  }
  return delays;
}

}  // namespace starinv
