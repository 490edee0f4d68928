// The one kernel of our own on a device: it gathers, scatters, turns and scales a block.
//
// This text is compiled as C++, as CUDA and as OpenCL C. The last two define the macros first.
#ifndef STARINV_MOVE_H
#define STARINV_MOVE_H

#ifndef STARINV_GLOBAL
#define STARINV_GLOBAL
#endif
#ifndef STARINV_ON_DEVICE
#define STARINV_ON_DEVICE static inline
#endif

/// Index i lies at step * i or, if `map` is not negative, at step * maps[map + i].
struct MoveAxis {
  int step;
  int map;
};

/// Entry (i,j) lies at the sum of `start` and its two axes. All count in scalars.
struct MoveSide {
  int start;
  struct MoveAxis rows;
  struct MoveAxis columns;
};

enum {
  move_adds = 1,
  move_conjugates = 2,
  move_scales = 4,  ///< By the entries of `factors`.
  move_conjugates_factors = 8,
  move_keeps_lower = 16,  ///< Writes only the upper triangle. A conjugated diagonal becomes real.
  move_watches = 32,      ///< Sets maps[0] if an entry's magnitude is not within `limit`.
  move_clears = 64,       ///< Takes zeros for the source.
};

struct Move {
  double limit;
  int rows;
  int columns;
  int parts;  ///< The doubles of a scalar.
  int flags;
  struct MoveSide from;
  struct MoveSide to;
  struct MoveSide factors;
};

/// The shape of a group of threads, each of which moves one entry.
enum { move_group_columns = 32, move_group_rows = 8 };

STARINV_ON_DEVICE long move_position(struct MoveSide side, STARINV_GLOBAL const int* maps, int i,
                                     int j) {
  const long row = side.rows.map < 0 ? i : maps[side.rows.map + i];
  const long column = side.columns.map < 0 ? j : maps[side.columns.map + j];
  return side.start + row * side.rows.step + column * side.columns.step;
}

STARINV_ON_DEVICE void move_entry(struct Move move, STARINV_GLOBAL const double* from,
                                  STARINV_GLOBAL double* to, STARINV_GLOBAL const double* factors,
                                  STARINV_GLOBAL int* maps, int i, int j) {
  if (i >= move.rows || j >= move.columns) return;
  if ((move.flags & move_keeps_lower) && j < i) return;
  const bool has_imaginary = move.parts == 2;
  from += move.parts * move_position(move.from, maps, i, j);
  to += move.parts * move_position(move.to, maps, i, j);
  const bool reads = (move.flags & move_clears) == 0;
  double re = reads ? from[0] : 0;
  double im = reads && has_imaginary ? from[1] : 0;
  if (move.flags & move_conjugates) im = (move.flags & move_keeps_lower) && i == j ? 0 : -im;
  if (move.flags & move_scales) {
    factors += move.parts * move_position(move.factors, maps, i, j);
    const double a = factors[0];
    const double given = has_imaginary ? factors[1] : 0;
    const double b = (move.flags & move_conjugates_factors) ? -given : given;
    const double product = re * a - im * b;
    im = has_imaginary ? re * b + im * a : 0;
    re = product;
  }
  const double magnitude = (re < 0 ? -re : re) + (im < 0 ? -im : im);
  if ((move.flags & move_watches) && !(magnitude <= move.limit)) maps[0] = 1;
  to[0] = (move.flags & move_adds) ? to[0] + re : re;
  if (has_imaginary) to[1] = (move.flags & move_adds) ? to[1] + im : im;
}

#endif
