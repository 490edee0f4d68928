// The innermost level of a product, which alone differs between instruction sets.
//
// A strip is a few panels' worth of columns of C. Here all counts are in doubles.
#pragma once

#include <cstdint>

#include "base/scalar.hpp"

namespace starinv {

/// The doubles in a row of a packed panel: one cache line.
inline constexpr Index panel_doubles = 8;

/// So many consecutive terms of a sum are kept or skipped together.
inline constexpr Index chunk_depth = 4;
using Chunk = std::uint8_t;
/// The leading bits of a size: a biased logarithm, with 16 steps for a factor of 2.
using Magnitude = std::int16_t;

struct Strip {
  static constexpr Index most_panels = 3;
  static constexpr Index most_lanes = most_panels * panel_doubles;

  /// Entry (i,k) of A lies at a_rows[i][a_columns[k]].
  const double* const* a_rows;
  const Offset* a_columns;
  Index rows;
  Index depth;
  double alpha;
  double imaginary_sign;  ///< -1 conjugates A.
  bool overwrite;

  const double* b[most_panels];
  Index lanes;

  /// Lanes that follow one another in C. Row i of them begins at rows[i] + column.
  struct Run {
    double* const* rows;
    Offset column;
    Index first_row;  ///< Those before it are left out.
    Index lanes;
  };
  Run c[most_lanes];
  Index runs;
  /// Each run is one panel, they share their rows, and none leaves any out.
  bool regular;

  /// The next strip's B is fetched into the second-level cache meanwhile. The tile that begins at
  /// row i takes the lines from next_b + i * next_b_step on.
  const double* next_b;
  Offset next_b_step;

  /// The chunks that a tile takes, in ascending order. Null stands for all.
  struct Terms {
    const Chunk* chunks;
    Index size;
  };
  const Terms* terms = nullptr;  ///< One for each tile of the full height, or null for all terms.
};

/// One version of the products.
struct Kernel {
  const char* name;
  Index tile_rows = 0;  ///< Of real numbers.
  Index strip_lanes = 0;
  /// Null for the version that leaves whole products to OpenBLAS.
  void (*real)(const Strip&) = nullptr;
  void (*complex)(const Strip&) = nullptr;

  /// Raises each size to the largest in its `run` of the doubles.
  void (*raise_to_runs)(const double* x, Index size, Index run, Magnitude* sizes) = nullptr;
  /// The largest in some chunks of a tile's rows of A.
  using Measure = void(const double* const* rows, Index height, const Offset* columns, Index depth,
                       Strip::Terms wanted, Magnitude* sizes);
  Measure* measure_real = nullptr;
  Measure* measure_complex = nullptr;
};

}  // namespace starinv
