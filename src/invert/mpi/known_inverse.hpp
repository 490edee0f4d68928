#pragma once

#include "invert/mpi/event_loop.hpp"
#include "kernels/submatrix.hpp"

namespace starinv {

/// The tiles of Z as one rank has them: stored, or as a mirror or a halo that it was sent.
template <class T>
class KnownInverse {
 public:
  KnownInverse(const Problem& problem, EventLoop& loop, int rank)
      : layout_(problem.layout),
        symmetry_(problem.symmetry),
        storage_(static_cast<T*>(problem.storage)),
        loop_(loop),
        rank_(rank),
        parts_(std::size_t{2} * layout_.tiles()) {}

  T* stored(Offset offset) const { return storage_ + offset; }
  Submatrix<T> tile(Index t, int side) const {
    return {stored(layout_.tile(t).offset[side]), layout_.rows(t), layout_.columns(t)};
  }

  /// Opens once the tile holds Z.
  Latch& ready(TileSide source) { return part(source).ready; }

  /// Room for a mirror or a halo that is about to come.
  Submatrix<T> expect_mirror(Index t) {
    return expect({t, 0}, layout_.columns(t), layout_.rows(t));
  }
  Submatrix<T> expect_halo(TileSide source) {
    Halo halo = layout_.halo(source.tile, rank_);
    part(source).halo_rows = std::move(halo.rows);
    return expect(source, part(source).halo_rows, halo.columns);
  }

  /// For reading Z (side 0) or Zᵀ (side 1).
  std::vector<Source<T>> sources(std::span<const TileSide> wanted, int side) {
    std::vector<Source<T>> all;
    for (const TileSide source : wanted) {
      const Submatrix<T>& copy = part(source).copy;
      all.push_back(source_of(copy.data != nullptr ? copy : tile(source.tile, source.side),
                              symmetry_, source.side == side,
                              source.tile == layout_.pivot_of(source.tile)));
    }
    return all;
  }

  /// Frees the copies of a block column that nothing reads any more.
  void forget(Index k) {
    for (Index t = layout_.column(k).pivot; t < layout_.column(k).end; ++t) {
      for (const int side : {0, 1}) {
        const Submatrix<T> copy = std::exchange(part({t, side}).copy, {});
        if (copy.data != nullptr) loop_.release(copy.data, bytes_of(copy));
      }
    }
  }

  static std::size_t bytes_of(const Submatrix<T>& part) {
    return part.rows.size() * part.columns.size() * sizeof(T);
  }

 private:
  struct Part {
    Latch ready{1};
    Submatrix<T> copy{};
    std::vector<Index> halo_rows;
  };

  Part& part(TileSide source) { return parts_[std::size_t{2} * source.tile + source.side]; }

  Submatrix<T> expect(TileSide source, std::span<const Index> rows,
                      std::span<const Index> columns) {
    Submatrix<T>& copy = part(source).copy = {nullptr, rows, columns};
    copy.data = static_cast<T*>(loop_.allocate(bytes_of(copy)));
    return copy;
  }

  const Layout& layout_;
  Symmetry symmetry_;
  T* storage_;
  EventLoop& loop_;
  int rank_;
  std::vector<Part> parts_;
};

}  // namespace starinv
