#include "solver/predictor_width.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/cost_model.hpp"
#include "sparse/predictors.hpp"
#include "starinv/predictors.hpp"

namespace starinv {
namespace {

/// Rows of up to this many entries are mostly local, even where A does not join their columns.
constexpr Offset narrow = 32;

using Row = std::span<const Index>;

/// What it costs to get a growing set of rows from the selected inverse.
class Selection {
 public:
  Selection(const PatternView& a, std::span<const Row> candidates)
      : a_(a), columns_(large_vector<Column>(a.n)) {
    for (const Row row : candidates) {
      for (const Index column : row) ++columns_[column].users;
    }
  }

  /// Rows that share columns also share positions: each of a column's users pays for its part.
  void add(Row row) {
    double own_columns = 0;
    for (const Index column : row) own_columns += 1.0 / columns_[column].users;
    const auto width = static_cast<double>(row.size());
    price_ += width * width * cost::term + width * own_columns * (cost::position / 2 + width);
    count_scattered(row);
  }

  /// Scattered columns tie distant parts of A together, and all end up in one dense block. This
  /// rank's columns stand for all.
  double price() const {
    return price_ + std::pow(1.0 * scattered_ * a_.n / std::max(1, a_.columns()), 3);
  }

 private:
  struct Column {
    Index users = 0;
    Index held_by = 0;    ///< The last row that holds it, counted from 1.
    Index joined_by = 0;  ///< The last that also holds one of its neighbours in A.
    bool scattered = false;
  };

  void count_scattered(Row row) {
    ++rows_;
    for (const Index column : row) columns_[column].held_by = rows_;
    for (const Index column : row) join(column, std::ssize(row));
    for (const Index column : row) {
      if (columns_[column].joined_by != rows_ && !std::exchange(columns_[column].scattered, true))
        ++scattered_;
    }
  }

  /// Another rank's column cannot be searched, and a long one is all but dense already.
  void join(Index column, Offset width) {
    const Index j = column - a_.first_column;
    if (j < 0 || j >= a_.columns() || a_.column_starts[j + 1] - a_.column_starts[j] > 4 * width) {
      columns_[column].joined_by = rows_;
      return;
    }
    for (Offset k = a_.column_starts[j]; k < a_.column_starts[j + 1]; ++k) {
      if (Column& other = columns_[a_.rows[k]]; a_.rows[k] != column && other.held_by == rows_)
        other.joined_by = columns_[column].joined_by = rows_;
    }
  }

  PatternView a_;
  std::vector<Column> columns_;
  Index rows_ = 0;
  Index scattered_ = 0;
  double price_ = 0;
};

}  // namespace

// Rows join the selection from the narrowest up, and those of one width together.
Offset cheapest_width(const PatternView& a, const ListsView& lists, double solve) {
  // Many narrow rows are taken on trust, since the analysis then shows what they cost.
  double narrow_solves = 0;
  double narrow_price = 3 * cost::analysis(a.n, static_cast<double>(a.rows.size()));
  for (Index row = 0; row < size_of(lists); ++row) {
    const auto width = static_cast<double>(list_at(lists, row).size());
    if (width < 2 || width > narrow) continue;
    narrow_solves += solve;
    narrow_price += width * width * (cost::term + cost::position);
  }
  const bool weighs =
      narrow_solves > 0 && narrow_solves < narrow_price && narrow_price > cost::negligible;
  Offset limit = weighs ? 1 : narrow;
  std::vector<Row> rows;
  for (Index row = 0; row < size_of(lists); ++row) {
    if (std::ssize(list_at(lists, row)) > limit) rows.push_back(list_at(lists, row));
  }
  if (rows.empty()) return limit;
  std::sort(rows.begin(), rows.end(), [](Row x, Row y) { return x.size() < y.size(); });
  Selection selection(a, rows);
  double least = solve * count(rows);
  for (Index k = 0; k < count(rows) && selection.price() < least; ++k) {
    selection.add(rows[k]);
    const double price = selection.price() + solve * (count(rows) - k - 1);
    if (price >= least || (k + 1 < count(rows) && rows[k + 1].size() == rows[k].size())) continue;
    least = price;
    limit = std::ssize(rows[k]);
  }
  return limit;
}

Offset predictor_width_limit(const PatternView& a, std::span<const Offset> row_starts,
                             std::span<const Index> columns) {
  return Comm().together([&] {
    validate_compressed(a.n, row_starts, columns, "the predictor matrix");
    validate(a, "the pattern");
    const double nnz = static_cast<double>(a.rows.size()) * a.n / std::max(1, a.columns());
    const double batch = cost::solves(cost::solve_batch, a.n, cost::guessed_entries(a.n), nnz);
    return cheapest_width(a, {row_starts, columns}, batch / cost::solve_batch);
  });
}

}  // namespace starinv
