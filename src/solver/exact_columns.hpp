// Columns and rows of the inverse from refined solves, to hold against the stored ones.
#pragma once

#include "factor/refined.hpp"
#include "solver/mend.hpp"

namespace starinv {

/// A diagonal entry that is so far below the rest of its column counts as zero.
inline constexpr double zero_share = 1e-10;

/// The sizes on which the entries of a column are judged: the diagonal one on its own, and the
/// others on the largest.
struct ColumnScale {
  double diagonal = 0;
  double largest = 0;

  double of(bool on_diagonal) const {
    const bool own = on_diagonal && diagonal > zero_share * largest;
    return std::max(own ? diagonal : largest, std::numeric_limits<double>::min());
  }
};

/// For vectors that are these columns of a matrix. The rows of hidden constraints do not count.
/// Collective.
template <class T>
std::vector<ColumnScale> scales_of(const Vectors<T>& x, std::span<const Index> columns,
                                   const Blocks<T>& of);

/// The stored entries that belong to some of the user's rows and columns: those from their pivots
/// on.
template <class T>
class ExactColumns {
 public:
  /// `inverse` gives the places. `units` has the size on which each own row is judged, as an entry
  /// of the user's inverse; if it is empty they are judged on their own. Collective.
  ExactColumns(const FactorState<T>& factor, const Blocks<T>& inverse, std::span<const Index> items,
               std::span<const double> units);

  std::vector<Measure> measures(const Blocks<T>& inverse) const;
  void write(Blocks<T>& inverse) const;

 private:
  struct Stored {
    Offset offset;
    Index item;
    double scale;
    T value;
  };
  void add_side(const FactorState<T>& factor, const Blocks<T>& inverse, int side,
                std::span<const Index> items, std::span<const double> units);

  std::vector<Stored> stored_;
  std::vector<Measure> measures_;
};

}  // namespace starinv
