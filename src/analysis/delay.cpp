#include "analysis/delay.hpp"

#include <algorithm>

#include "analysis/graph.hpp"
#include "base/fail.hpp"

namespace starinv {
namespace {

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

/// For each old supernode, the old columns that leave it or pass through it.
std::vector<std::vector<Index>> passing_columns(const Structure& old,
                                                std::span<const Index> destination) {
  std::vector<std::vector<Index>> passing(old.supernodes());
  for (Index j = 0; j < old.n(); ++j) {
    for (Index k = old.supernode_of[j]; k != destination[j]; k = old.parent[k]) {
      passing[k].push_back(j);
    }
  }
  return passing;
}

/// The rows that stay keep their order, so only the few that moved are sorted.
void fill_rows(const Structure& old, std::span<const Index> destination, Buckets& columns,
               Structure& result) {
  const std::vector<Index> renamed = inverse_order(columns.items);
  const std::vector<std::vector<Index>> passing = passing_columns(old, destination);
  std::size_t total = old.row_indices.size();
  for (const std::vector<Index>& extra : passing) total += extra.size();
  reserve_large(result.row_indices, total);

  std::vector<Index> stayed;
  std::vector<Index> moved;
  for (Index k = 0; k < old.supernodes(); ++k) {
    if (columns[k].empty()) continue;
    stayed.clear();
    moved.clear();
    for (const Index j : old.rows(k)) {
      (destination[j] == old.supernode_of[j] ? stayed : moved).push_back(renamed[j]);
    }
    for (const Index j : passing[k]) moved.push_back(renamed[j]);
    std::sort(moved.begin(), moved.end());
    std::merge(stayed.begin(), stayed.end(), moved.begin(), moved.end(),
               std::back_inserter(result.row_indices));
    result.row_starts.push_back(static_cast<Offset>(result.row_indices.size()));
  }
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

Structure delay_columns(const Structure& old, std::span<const Delay> delays) {
  const std::vector<Index> destination = destinations(old, delays);
  Buckets columns = new_columns(old, destination);
  Structure result;
  fill_tree(old, columns, result);
  fill_rows(old, destination, columns, result);
  result.order = std::move(columns.items);
  for (Index& column : result.order) column = old.order[column];
  result.index();
  return result;
}

}  // namespace starinv
