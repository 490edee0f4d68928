// A mapping that weighs work. At first every supernode counts as spread evenly over the grid. Level
// by level from the roots down, each then takes the place that adds least to the sum of the ranks'
// squared loads, in the factorization and in the inversion.
#include <algorithm>

#include "layout/mapping.hpp"

namespace starinv {
namespace {

/// The flops of one phase that fall on the blocks in the rows and columns of a supernode J.
struct Work {
  std::vector<double> by_column;  ///< On (J,I), by the grid column of I.
  std::vector<double> by_row;     ///< On (I,J), by the grid row of I.
  double diagonal = 0;
};

/// The factorization has half the flops. They are doubled, so that both phases count alike.
struct Phases {
  Work inversion;
  Work factorization;
};

/// The flops of each rank in one phase, less their mean.
class Loads {
 public:
  Loads(Grid grid, double total_flops)
      : grid_(grid), flops_(Offset{grid.rows} * grid.columns), mean_(total_flops / count(flops_)) {}

  /// Takes away the work of a supernode that has no place yet.
  void remove_spread(const Work& work) {
    const double a_row = 1.0 / grid_.rows;
    for (int r = 0; r < grid_.rows; ++r) {
      const double along_row = (work.by_row[r] + work.diagonal * a_row) / grid_.columns;
      for (int c = 0; c < grid_.columns; ++c)
        flops_[rank(r, c)] -= along_row + work.by_column[c] * a_row;
    }
  }

  void add(const Work& work, GridPlace place) {
    for (int c = 0; c < grid_.columns; ++c) flops_[rank(place.row, c)] += work.by_column[c];
    for (int r = 0; r < grid_.rows; ++r) flops_[rank(r, place.column)] += work.by_row[r];
    flops_[rank(place.row, place.column)] += work.diagonal;
  }

  /// Adds to the price of each place, which is numbered like its rank.
  ///
  /// The first part is half the growth of Σ load², less what is the same everywhere. It evens out
  /// the totals. The second shuns the row and column of those ancestors that lie in the same block
  /// columns, since their blocks are worked on at the same time.
  void add_prices(const Work& work, std::span<double> prices) const {
    std::vector<double> of_row(grid_.rows);
    std::vector<double> of_column(grid_.columns);
    for (int r = 0; r < grid_.rows; ++r) {
      for (int c = 0; c < grid_.columns; ++c) {
        of_row[r] += flops_[rank(r, c)] * work.by_column[c];
        of_column[c] += flops_[rank(r, c)] * work.by_row[r];
      }
    }
    for (int r = 0; r < grid_.rows; ++r) {
      for (int c = 0; c < grid_.columns; ++c) {
        const double growth =
            of_row[r] + of_column[c] + flops_[rank(r, c)] * work.diagonal +
            (work.by_row[r] + work.diagonal) * (work.by_column[c] + work.diagonal);
        prices[rank(r, c)] += growth + mean_ * (work.by_row[r] + work.by_column[c]);
      }
    }
  }

 private:
  int rank(int row, int column) const { return row * grid_.columns + column; }

  Grid grid_;
  std::vector<double> flops_;
  double mean_;
};

/// The block columns of the top, and where the rows that have a place so far have gone. Supernodes
/// are named by their positions in `top`.
class BlockColumns {
 public:
  BlockColumns(const Structure& structure, std::span<const Index> top, Grid grid)
      : grid_(grid), uses_(top.size()), placed_(top.size() * (grid.rows + grid.columns)) {
    std::vector<Index> position(structure.supernodes());
    for (Index at = 0; at < count(top); ++at) {
      position[top[at]] = at;
      widths_.push_back(structure.width(top[at]));
      unplaced_.push_back(structure.height(top[at]));
      for (const Index row : structure.rows(top[at])) {
        std::vector<Use>& uses = uses_[position[structure.supernode_of[row]]];
        if (uses.empty() || uses.back().column != at) uses.push_back({at, 0});
        ++uses.back().height;
      }
    }
  }

  /// For a supernode J whose ancestors have their places, while its descendants have none.
  Phases work_of(Index at) const {
    const double w = widths_[at];
    std::vector<double> right(grid_.columns);  // Products on (J,I), for the ancestors I.
    std::vector<double> below(grid_.rows);     // The same on (I,J).
    double left = 0;                           // Those on (J,I), or on (I,J), for the descendants.
    double left_panels = 0;
    double diagonal = invert_flops(w, 0);
    for (const auto [column, height] : uses_[at]) {
      const double per_row = 2.0 * widths_[column] * height;
      for (int r = 0; r < grid_.rows; ++r) below[r] += per_row * placed_[in_row(column, r)];
      for (int c = 0; c < grid_.columns; ++c) right[c] += per_row * placed_[in_column(column, c)];
      left += per_row * (unplaced_[column] - height);
      left_panels += per_row * widths_[column];
      diagonal += per_row * height;
    }
    Phases work{{.diagonal = diagonal}, {.diagonal = diagonal}};
    for (int r = 0; r < grid_.rows; ++r) {
      const double panels = 2 * w * w * placed_[in_row(at, r)];
      work.inversion.by_row.push_back(below[r] + panels + left / grid_.rows);
      work.factorization.by_row.push_back(2 * below[r] + panels);
    }
    for (int c = 0; c < grid_.columns; ++c) {
      work.inversion.by_column.push_back(right[c] + (left + left_panels) / grid_.columns);
      work.factorization.by_column.push_back((2 * left + left_panels) / grid_.columns);
    }
    return work;
  }

  void put(Index at, GridPlace place) {
    for (const auto [column, height] : uses_[at]) {
      placed_[in_row(column, place.row)] += height;
      placed_[in_column(column, place.column)] += height;
      unplaced_[column] -= height;
    }
  }

 private:
  /// A block of a supernode's rows, in the block column of a descendant.
  struct Use {
    Index column;
    Index height;
  };

  Offset in_row(Index at, int row) const { return Offset{at} * (grid_.rows + grid_.columns) + row; }
  Offset in_column(Index at, int column) const { return in_row(at, grid_.rows + column); }

  Grid grid_;
  std::vector<Index> widths_;
  std::vector<std::vector<Use>> uses_;
  std::vector<Index> placed_;  ///< Counts of rows, by block column and grid row or grid column.
  std::vector<Index> unplaced_;
};

}  // namespace

std::vector<GridPlace> balance_supernodes(const Structure& structure, std::span<const Index> top,
                                          Grid grid, std::span<const int> fixed_ranks) {
  std::vector<GridPlace> places(structure.supernodes());
  BlockColumns columns(structure, top, grid);
  double flops = 0;
  for (const Index k : top) flops += invert_flops(structure.width(k), structure.height(k));
  Loads inversion(grid, flops);
  Loads factorization(grid, flops);
  for (Index at = 0; at < count(top); ++at) {
    const auto [inverting, factorizing] = columns.work_of(at);
    inversion.remove_spread(inverting);
    factorization.remove_spread(factorizing);
    std::vector<double> prices(Offset{grid.rows} * grid.columns);
    inversion.add_prices(inverting, prices);
    factorization.add_prices(factorizing, prices);
    const int fixed = fixed_ranks[top[at]];
    const auto best =
        fixed >= 0 ? fixed : static_cast<int>(std::ranges::min_element(prices) - prices.begin());
    const GridPlace place = places[top[at]] = {best / grid.columns, best % grid.columns};
    inversion.add(inverting, place);
    factorization.add(factorizing, place);
    columns.put(at, place);
  }
  return places;
}

}  // namespace starinv
