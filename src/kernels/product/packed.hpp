#pragma once

#include <cstring>

#include "kernels/dense.hpp"

namespace starinv {

/// The right factor of many products, in the order in which they read it: panels of as many columns
/// as fill a cache line, each stored by rows. The last may be narrower, so that it takes no more
/// room than a Dense. The layout is the same on every processor, since it travels in messages.
template <class T>
struct Packed {
  static constexpr Index panel_width = 64 / sizeof(T);

  T* data = nullptr;
  Index rows = 0;
  Index columns = 0;

  /// The columns that lie in panels of the full width.
  Index whole_columns() const { return columns - columns % panel_width; }

  /// The one that begins with column j.
  Dense<T> panel(Index j) const {
    return {data + Offset{j} * rows, rows, std::min(panel_width, columns - j)};
  }
};

template <class T>
Packed<T> take_packed(Scratch::Frame& frame, Index rows, Index columns) {
  return {frame.take<T>(Offset{rows} * columns), rows, columns};
}

/// From the rows at which row_of(k) points.
template <class T, class RowOf>
void pack_rows(RowOf row_of, Packed<T> to) {
  constexpr Index width = Packed<T>::panel_width;
  const Index whole = to.whole_columns();
  // A few rows at a time, so that both sides see runs of cache lines.
  constexpr Index together = 8;
  for (Index top = 0; top < to.rows; top += together) {
    const Index bottom = std::min(to.rows, top + together);
    for (Index j = 0; j < whole; j += width) {
      T* panel = to.panel(j).data;
      for (Index k = top; k < bottom; ++k)
        std::memcpy(panel + Offset{k} * width, row_of(k) + j, width * sizeof(T));
    }
  }
  const Dense<T> last = to.panel(whole);
  for (Index j = 0; j < last.columns; ++j) {
    for (Index k = 0; k < to.rows; ++k) last[k][j] = row_of(k)[whole + j];
  }
}

/// to = op(B).
template <class T>
void pack(Dense<T> b, Op op, Packed<T> to);

template <class T>
Packed<T> packed_copy(Dense<T> b, Op op, Scratch::Frame& frame) {
  const Packed<T> packed = op == Op::none ? take_packed<T>(frame, b.rows, b.columns)
                                          : take_packed<T>(frame, b.columns, b.rows);
  pack(b, op, packed);
  return packed;
}

template <class T>
void unpack(Packed<T> b, Dense<T> to) {
  for (Index j = 0; j < b.columns; j += b.panel_width)
    copy(b.panel(j), Op::none, to.block(0, j, b.rows, b.panel(j).columns));
}

}  // namespace starinv
