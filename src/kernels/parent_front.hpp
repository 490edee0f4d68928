#pragma once

#include "base/search.hpp"
#include "kernels/full_width.hpp"
#include "kernels/pairing.hpp"
#include "kernels/pivot.hpp"
#include "layout/layout.hpp"

namespace starinv {

/// Where one side of a supernode's update goes: into its parent's own columns, which are stored,
/// and into its parent's update. Only lower triangles count.
template <class T>
struct ParentFront {
  Pivot<T> pivot;  ///< Of width 0 for the boundary.
  Dense<T> update;
  std::span<const Index> places;  ///< Of the supernode's rows, among the parent's columns and rows.
  Index split;                    ///< Those before it are the parent's columns.

  /// The same front, for other rows.
  ParentFront at(std::span<const Index> others) const {
    return {pivot, update, others, position_of(others, pivot.width)};
  }

  T* stored_row(Index i) const {
    return pivot.block()[places[i] + (i < split ? 0 : pivot_extra_rows)];
  }
  /// From `split` on. Place p of the row is its column p - pivot.width.
  T* update_row(Index i) const { return update[places[i] - pivot.width]; }

  /// Adds entry(i,j) for j ≤ i.
  template <class Entry>
  void add(Entry entry) const {
    for (Index i = 0; i < count(places); ++i) {
      if (split > 0) {
        T* row = stored_row(i);
        for (Index j = 0; j < std::min(split, i + 1); ++j) row[places[j]] += entry(i, j);
      }
      if (i < split) continue;
      T* row = update_row(i);
      for (Index j = split; j <= i; ++j) row[places[j] - pivot.width] += entry(i, j);
    }
  }

  void add(Dense<T> own, Scratch& scratch) const {
    Scratch::Frame frame(scratch);
    const Index rest = own.rows - split;
    auto* beyond = frame.take<Index>(rest);
    for (Index j = 0; j < rest; ++j) beyond[j] = places[split + j] - pivot.width;
    const Pairing stored(places.first(split), frame);
    const Pairing updated({beyond, static_cast<std::size_t>(rest)}, frame);
    const auto plus = [](T from, T& to) { to += from; };
    at_full_width([&] {
      for (Index i = 0; i < own.rows; ++i) {
        if (split > 0) stored.for_each(own[i], stored_row(i), std::min(split, i + 1), plus);
        if (i >= split) updated.for_each(own[i] + split, update_row(i), i + 1 - split, plus);
      }
    });
  }

  /// Adds `own`, which it overwrites, less panel times scaled. If that is empty, the product goes
  /// here from the registers.
  [[gnu::noinline]] void subtract(Dense<T> panel, Packed<T> scaled, Dense<T> own,
                                  Scratch& scratch) const {
    if (own.rows > 0) {
      multiply(-1, patch_of(panel, Op::none), scaled, 1, own, scratch, Triangle::lower);
      return add(own, scratch);
    }
    Scratch::Frame frame(scratch);
    const Index r = panel.rows;
    std::array<Band<T>, 2> bands;
    std::size_t found = 0;
    if (split > 0) {
      T** rows = frame.take<T*>(r);
      for (Index i = 0; i < r; ++i) rows[i] = stored_row(i);
      bands[found++] = {{0, split, 1, places.data()}, rows, 0, Triangle::lower};
    }
    if (split < r) {
      T** rows = frame.take<T*>(r);
      for (Index i = split; i < r; ++i) rows[i] = update_row(i);
      const Axis columns{split, r - split, 1, places.data() + split, -pivot.width};
      bands[found++] = {columns, rows, split, Triangle::lower};
    }
    const Patch<T> patch = patch_of(panel, Op::none);
    multiply<T>({r, -1, {&patch, 1}, scaled, 1, {bands.data(), found}}, scratch);
  }
};

}  // namespace starinv
