#include "support/entries.hpp"

#include "sparse/columns.hpp"
#include "support/world.hpp"

namespace starinv::test {

template <class T>
Entries entries_of(const Matrix<T>& matrix) {
  std::vector<Entry<T>> list;
  for_each_entry(matrix.pattern, [&](Offset k, Index row, Index column) {
    EXPECT_TRUE(list.empty() || list.back().column < column || list.back().row < row);
    list.push_back({row, column, matrix.values[k]});
  });
  list = world().gather<Entry<T>>(list);
  world().broadcast(list);
  Entries entries;
  for (const Entry<T>& entry : list) entries[{entry.row, entry.column}] += entry.value;
  return entries;
}

template <class T>
Matrix<T> share_of(const Entries& entries, const ColumnRanges& ranges, Symmetry symmetry) {
  const int rank = world().rank();
  Matrix<T> matrix{{ranges.back(), ranges[rank]}, {}, symmetry};
  for (Index j = ranges[rank]; j < ranges[rank + 1]; ++j) {
    for (Index i = ranges.back() - 1; i >= 0; --i) {
      const auto entry = entries.find({i, j});
      if (entry == entries.end()) continue;
      matrix.pattern.rows.push_back(i);
      matrix.values.push_back(entry->second.real());
      if constexpr (is_complex<T>) matrix.values.back() = entry->second;
    }
    matrix.pattern.column_starts.push_back(count(matrix.values));
  }
  return matrix;
}

template Entries entries_of(const Matrix<double>&);
template Entries entries_of(const Matrix<Complex>&);
template Matrix<double> share_of(const Entries&, const ColumnRanges&, Symmetry);
template Matrix<Complex> share_of(const Entries&, const ColumnRanges&, Symmetry);

Entries random_entries(Index n, bool complex, Symmetry symmetry, std::mt19937& random) {
  std::normal_distribution<double> normal;
  const bool hermitian = symmetry == Symmetry::hermitian;
  Entries entries;
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) {
      if (random() % 3 != 0 || (i < j && symmetry != Symmetry::general)) continue;
      const Complex value{normal(random), complex && !(hermitian && i == j) ? normal(random) : 0};
      entries[{i, j}] = value;
      if (symmetry != Symmetry::general) entries[{j, i}] = conjugate_if(hermitian, value);
    }
  }
  return entries;
}

Entries stored_part(Entries entries, Symmetry symmetry) {
  std::erase_if(entries, [&](const auto& entry) {
    return symmetry != Symmetry::general && entry.first.first < entry.first.second;
  });
  return entries;
}

}  // namespace starinv::test
