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
        parts_(layout_.structure().supernodes()) {}

  T* stored(Offset offset) const { return storage_ + offset; }
  Submatrix<T> tile(TileId t, int side) const {
    return {stored(layout_.tile(t).offset[side]), layout_.rows(t), layout_.columns(t), side};
  }

  /// Opens once the tile holds Z.
  Latch& ready(TileSide source) { return part(source).ready; }

  /// Room for a mirror or a halo that is about to come.
  Submatrix<T> expect_mirror(TileId t) {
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
      all.push_back({copy.data != nullptr ? copy : tile(source.tile, source.side),
                     layout_.reading(source, side, symmetry_)});
    }
    return all;
  }

  /// For a block column that nothing reads any more.
  void forget(Index k) { parts_[k].reset(); }

 private:
  struct Part {
    Latch ready{1};
    Submatrix<T> copy{};
    Pool::Buffer buffer{};  ///< Of the copy.
    std::vector<Index> halo_rows;
  };

  Part& part(TileSide source) {
    const Index k = layout_.tile(source.tile).supernode;
    const Column column = layout_.column(k);
    if (!parts_[k]) parts_[k] = std::make_unique<std::vector<Part>>(2 * column.all().size());
    return (*parts_[k])[std::size_t{2} * (source.tile - column.pivot) + source.side];
  }

  Submatrix<T> expect(TileSide source, std::span<const Index> rows,
                      std::span<const Index> columns) {
    Part& own = part(source);
    own.buffer = loop_.allocate(rows.size() * columns.size() * sizeof(T));
    own.copy = {static_cast<T*>(own.buffer.get()), rows, columns};
    return own.copy;
  }

  const Layout& layout_;
  Symmetry symmetry_;
  T* storage_;
  EventLoop& loop_;
  int rank_;
  std::vector<std::unique_ptr<std::vector<Part>>> parts_;  ///< By block column, from its first use.
};

}  // namespace starinv
