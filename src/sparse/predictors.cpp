#include "sparse/predictors.hpp"

namespace starinv {
namespace {

/// For each column of B, the rows of B that have an entry there.
Pattern rows_by_column(Index n, std::span<const Offset> row_starts,
                       std::span<const Index> columns) {
  std::vector<std::vector<Entry<Blank>>> entries(1);
  reserve_large(entries[0], columns.size());
  for_each_entry({n, 0, row_starts, columns}, [&](Offset, Index column, Index row) {
    entries[0].push_back({row, column, 0});
  });
  return distribute(std::move(entries), {0, n}, Comm()).pattern;
}

}  // namespace

// The pattern of BᵀB, a column at a time.
Pattern pairs_of(Index n, const ListsView& lists, Keep keep) {
  const Pattern users = rows_by_column(n, lists.starts, lists.indices);
  auto seen_in = large_vector<Index>(n, -1);
  Pattern result{n};
  for (Index j = 0; j < n; ++j) {
    const Index least = keep == Keep::lower ? j : 0;
    for (Offset u = users.column_starts[j]; u < users.column_starts[j + 1]; ++u) {
      for (const Index i : list_at(lists, users.rows[u])) {
        if (i >= least && std::exchange(seen_in[i], j) != j) result.rows.push_back(i);
      }
    }
    std::sort(result.rows.begin() + result.column_starts.back(), result.rows.end());
    result.column_starts.push_back(std::ssize(result.rows));
  }
  return result;
}

Pattern predictor_pattern(Index n, std::span<const Offset> row_starts,
                          std::span<const Index> columns) {
  return Comm().together([&] {
    validate_compressed(n, row_starts, columns, "the predictor matrix");
    return pairs_of(n, {row_starts, columns}, Keep::lower);
  });
}

}  // namespace starinv
