// The orders that an analysis has made, and what pivoting has learnt on each.
#pragma once

#include <map>

#include "layout/known_patterns.hpp"
#include "starinv/statistics.hpp"

namespace starinv {

/// Rows are *few* up to one in so many.
inline constexpr Index one_in_few = 100;

/// What a factorization is for.
enum class Purpose {
  inverse,
  pole,  ///< Its distance from the real axis bounds its condition, which is not estimated.
  strict_inverse,  ///< A second try.
  repeat,          ///< Its first factor has gone to an inverse, whose scaling it keeps.
  widened,         ///< Its first factor, whose scaling it keeps, lacks positions of the inverse.
  inertia,         ///< Needs far less stability than an inverse, and always takes LDLᵀ.
  sandwich,        ///< Its rows and columns must have one order, so it takes no matching.
};

inline bool is_first_inverse(Purpose purpose) {
  return purpose == Purpose::inverse || purpose == Purpose::pole || purpose == Purpose::sandwich;
}

/// Where pivoting has arrived with a matrix, for others that are like it.
struct Lesson {
  std::vector<double> sketch;  ///< Of this rank's part of the matrix.
  std::shared_ptr<Plan> plan{};
  bool dissected = false;
  double first_work = 0;      ///< Of the plan at which that matrix arrived.
  Index delayed_columns = 0;  ///< By it and all later ones.
};

using Patterns = std::vector<std::shared_ptr<KnownPattern>>;

/// What an order is made for.
struct Coverage {
  Matching matching{};  ///< Its rows are rank 0's.
  Patterns entries{};   ///< Of the matrix.
  /// Of the inverse, beside its diagonal. Without any, the factor is not for inverting.
  std::optional<Patterns> positions{};
  bool split = false;  ///< Into its block triangular form, if that leaves enough out.
};

/// The block triangular form of a pattern, on one rank. No entry has a higher block in its row than
/// in its column.
struct TriangularForm {
  std::shared_ptr<KnownPattern> diagonal_blocks;
  std::vector<Index> block_of_row;
  std::vector<Index> block_of_column;
  Index blocks = 0;

  bool is_inside(Index row, Index column) const {
    return block_of_row[row] == block_of_column[column];
  }
};

/// An order, before any delay.
struct Basis {
  Coverage coverage;
  std::shared_ptr<Plan> plan{};
  AnalysisStatistics statistics{};
  bool complete = false;                 ///< It has all that the analysis was asked for.
  std::optional<TriangularForm> form{};  ///< The plan has only its diagonal blocks.
  std::shared_ptr<Plan> dissected{};     ///< Made when delays first outgrow the plan.
  std::map<std::tuple<Scalars, Symmetry, Purpose>, Lesson> lessons{};

  bool holds_diagonal() const { return !coverage.matching || coverage.positions; }
};

}  // namespace starinv
