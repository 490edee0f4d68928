// Which predictors are cheaper by solves. The times are those of one core.
#include "sparse/predictors.hpp"

#include <algorithm>
#include <utility>

#include "starinv/predictors.hpp"

namespace starinv {
namespace {

/// Rows of up to this many entries are the ordinary ones, and too cheap to weigh.
constexpr Offset narrow = 32;

constexpr double seconds_a_new_position = 1e-6;  // In the analysis, the maps and the extraction.
constexpr double seconds_a_term = 1e-8;          // Of a row's quadratic form.
constexpr double seconds_a_flop = 1 / 30e9;

using Row = std::span<const Index>;

/// The factor is not known yet. That of a plane mesh has about 4 n log₂ n entries.
double solve_seconds(const PatternView& a) {
  const double entries = static_cast<double>(a.rows.size()) * a.n / std::max(1, a.columns());
  return 1e-5 + 1.5e-9 * (4.0 * a.n * std::log2(a.n + 1.0) + entries);
}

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
    seconds_ += width * width * seconds_a_term +
                width * own_columns * (seconds_a_new_position / 2 + width * seconds_a_flop);
    count_scattered(row);
  }

  /// Scattered columns tie distant parts of A together, and all end up in one dense block.
  double seconds() const { return seconds_ + std::pow(scattered_, 3) * seconds_a_flop; }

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
  double seconds_ = 0;
};

/// Rows join the selection from the narrowest up, and those of one width together.
Offset cheapest_limit(const PatternView& a, std::vector<Row> rows) {
  validate(a, "the pattern");
  std::sort(rows.begin(), rows.end(), [](Row x, Row y) { return x.size() < y.size(); });
  Selection selection(a, rows);
  const double solve = solve_seconds(a);
  Offset limit = narrow;
  double least = solve * count(rows);
  for (Index k = 0; k < count(rows) && selection.seconds() < least; ++k) {
    selection.add(rows[k]);
    const double seconds = selection.seconds() + solve * (count(rows) - k - 1);
    if (seconds >= least || (k + 1 < count(rows) && rows[k + 1].size() == rows[k].size())) continue;
    least = seconds;
    limit = std::ssize(rows[k]);
  }
  return limit;
}

}  // namespace

Offset predictor_width_limit(const PatternView& a, std::span<const Offset> row_starts,
                             std::span<const Index> columns) {
  return Comm().together([&] {
    validate_compressed(a.n, row_starts, columns, "the predictor matrix");
    std::vector<Row> rows;
    for (std::size_t row = 1; row < row_starts.size(); ++row) {
      const Offset width = row_starts[row] - row_starts[row - 1];
      if (width > narrow) rows.push_back(columns.subspan(row_starts[row - 1], width));
    }
    return rows.empty() ? narrow : cheapest_limit(a, std::move(rows));
  });
}

}  // namespace starinv
