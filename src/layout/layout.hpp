// Where every entry of the factor, and later of the inverse, lives.
//
// The glossary in docs/architecture.md defines top, tile, pivot, subtree, boundary, side, mirror
// and halo.
#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "analysis/structure.hpp"
#include "layout/ids.hpp"
#include "layout/reading.hpp"
#include "starinv/options.hpp"

namespace starinv {

/// Lists of varying length in one array.
template <class T, class Number = Index>
class Lists {
 public:
  void add(std::span<const T> list) {
    items_.insert(items_.end(), list.begin(), list.end());
    starts_.push_back(items_.size());
  }
  std::span<const T> operator[](Number number) const {
    const std::size_t i = number - Number(0);
    STARINV_ASSERT(i + 1 < starts_.size());
    return {items_.data() + starts_[i], starts_[i + 1] - starts_[i]};
  }

 private:
  std::vector<std::size_t> starts_{0};
  std::vector<T> items_;
};

inline constexpr Index pivot_extra_rows = 3;

struct Block {
  Index supernode;  ///< Whose rows these are.
  TileId tile;
  Index first;     ///< Position of its first row among the rows of the block column.
  Index tile_row;  ///< And within the tile.
};

struct Tile {
  Index supernode;  ///< Of its columns.
  Index height;
  int grid_row;                  ///< J mod Pr for each of its blocks (J,K).
  int grid_column;               ///< J mod Pc, or skewed: see grid_place().
  std::array<Offset, 2> offset;  ///< In its owner's storage, by side.
};

struct TileSide {
  TileId tile;
  int side;
  bool operator==(const TileSide&) const = default;
  bool operator<(const TileSide& other) const {
    return tile != other.tile ? tile < other.tile : side < other.side;
  }
};

struct Subtree {
  Index first;  ///< Its supernodes run from here to `end`.
  Index end;
  Index parent;  ///< In the top, or -1.
  int rank;
  double cost;
  double factor_flops = 0;
  double invert_flops = 0;
  Offset size = 0;
  std::array<Offset, 2> offset{};
};

/// The tiles of a block column: the pivot, then those below it.
struct Column {
  TileId pivot;
  TileId end;
  IdRange<TileId> all() const { return {pivot, end}; }
  IdRange<TileId> below() const { return {pivot + 1, end}; }
};

struct Halo {
  std::vector<Index> rows;
  std::span<const Index> columns;
  Offset size() const { return Offset{count(rows)} * count(columns); }
};

struct LayoutOptions {
  Grid grid{1, 1};
  int threads = 1;
  Index block_size = 256;
  bool subtrees = true;
};

/// The same on every rank.
class Layout {
 public:
  Layout(Structure structure, const LayoutOptions& options);

  const Structure& structure() const { return structure_; }
  const LayoutOptions& options() const { return options_; }
  int ranks() const { return options_.grid.rows * options_.grid.columns; }
  Index depth(Index k) const { return depth_[k]; }

  bool is_leaf(Index k) const { return k == 0 || structure_.parent[k - 1] != k; }
  /// In postorder.
  bool is_first_child(Index k) const { return first_child_[k] != 0; }

  /// Scalars that a rank stores.
  Offset storage(int rank, int sides) const { return storage_[rank][sides - 1]; }

  /// In scalars. No message is larger than a tile.
  Offset largest_message() const { return largest_tile_; }

  // The top.
  bool in_top(Index k) const { return !subtree_of_[k].exists(); }
  Column column(Index k) const {
    STARINV_ASSERT(in_top(k));
    return {tile_starts_[k], tile_starts_[k + 1]};
  }
  std::span<const Block> blocks(Index k) const { return blocks_[k]; }
  IdRange<TileId> tiles() const { return tiles_.ids(); }
  const Tile& tile(TileId t) const { return tiles_[t]; }
  TileId pivot_of(TileId t) const { return tile_starts_[tiles_[t].supernode]; }
  Index width(TileId t) const { return structure_.width(tiles_[t].supernode); }
  std::span<const Index> rows(TileId t) const { return tile_rows_[t]; }
  std::span<const Index> columns(TileId t) const { return tile_rows_[pivot_of(t)]; }
  std::span<const Index> row_supernodes(TileId t) const { return tile_supernodes_[t]; }
  Offset size(TileId t) const {
    return Offset{width(t)} * (tiles_[t].height + (t == pivot_of(t) ? pivot_extra_rows : 0));
  }

  /// The owner of the blocks (J,I), for J among the rows of tile j and I among those of tile i.
  int crossing(TileId j, TileId i, int side = 0) const {
    STARINV_ASSERT(tiles_[j].supernode == tiles_[i].supernode);
    if (side != 0) std::swap(j, i);
    return tiles_[j].grid_row * options_.grid.columns + tiles_[i].grid_column;
  }
  int owner(TileId t, int side = 0) const { return crossing(t, pivot_of(t), side); }

  /// The tiles of the blocks (J,I) with J ≥ I, for J and I from two ascending lists.
  std::vector<TileId> find_tiles(std::span<const Index> js, std::span<const Index> is) const;

  /// The tiles that hold Z(J,I) (Zᵀ for side 1) or its reflection, for the rows of tiles j and i.
  /// crossing(j, i, side) owns each of them or its mirror.
  std::vector<TileSide> gemm_sources(TileId j, TileId i, int side, Symmetry symmetry) const;

  /// How a tile serves a reader of Z (side 0) or Zᵀ (side 1). A general matrix keeps the two
  /// triangles on different sides; any other gives both from one.
  Reading reading(TileSide source, int side, Symmetry symmetry) const {
    if (symmetry == Symmetry::general)
      return source.side == side ? Reading::direct : Reading::reflected;
    return source.tile == pivot_of(source.tile) ? Reading::direct : Reading::both;
  }

  /// Whether Z(K,J) for tile t = (J,K) of a symmetric matrix is sent to its owner.
  bool has_mirror(TileId t) const {
    return owner(t, 0) != owner(t, 1) && read_by_top_[tiles_[t].supernode];
  }

  /// Whether a rank that needs tile t of Z for its subtrees has to be sent a halo.
  bool needs_halo(TileId t, int side, int rank, Symmetry symmetry) const {
    const bool general = symmetry == Symmetry::general;
    return owner(t, side) != rank && (general || !has_mirror(t) || owner(t, 1) != rank);
  }

  /// The sides that hold Z for tile t. Side 1 has no diagonal blocks of its own.
  int sides(TileId t, Symmetry symmetry) const { return t == pivot_of(t) ? 1 : sides_of(symmetry); }

  // The subtrees.
  IdRange<SubtreeId> subtrees() const { return subtrees_.ids(); }
  const Subtree& subtree(SubtreeId s) const { return subtrees_[s]; }
  SubtreeId subtree_of(Index k) const { return subtree_of_[k]; }
  std::span<const Index> boundary(SubtreeId s) const { return boundaries_[s]; }
  std::vector<TileId> boundary_tiles(SubtreeId s) const;
  /// Of supernode k's pivot block, within its subtree.
  Offset panel_offset(Index k) const { return panel_offsets_[k]; }
  /// Positions of k's rows among its parent's columns and rows, or else in the boundary.
  std::span<const Index> relative_rows(Index k) const {
    return {relative_rows_.data() + structure_.row_starts[k], structure_.rows(k).size()};
  }
  /// The ranks whose subtrees have entries of tile t in their boundaries, ascending.
  std::span<const int> halo_ranks(TileId t) const { return halo_ranks_[t]; }
  Halo halo(TileId t, int rank) const;

  /// The rank of supernode k's pivot block.
  int pivot_owner(Index k) const {
    return in_top(k) ? owner(column(k).pivot) : subtrees_[subtree_of_[k]].rank;
  }

 private:
  void add_subtrees();
  void add_column(Index k);
  void add_tile(Index k, std::span<const Index> supernodes, std::span<const Index> rows);
  void assign_storage();
  void find_relative_rows();
  void find_halos();

  Structure structure_;
  LayoutOptions options_;
  std::vector<Index> depth_;
  std::vector<char> first_child_;
  std::vector<std::array<Offset, 2>> storage_;

  std::vector<TileId> tile_starts_{TileId(0)};
  ById<TileId, Tile> tiles_;
  Offset largest_tile_ = 1;
  std::vector<bool> read_by_top_;  ///< By supernode: it has rows in a block column of the top.
  Lists<Block> blocks_;
  Lists<Index, TileId> tile_rows_;
  Lists<Index, TileId> tile_supernodes_;

  ById<SubtreeId, Subtree> subtrees_;
  std::vector<SubtreeId> subtree_of_;
  std::vector<Offset> panel_offsets_;
  Lists<Index, SubtreeId> boundaries_;
  std::vector<Index> relative_rows_;
  Lists<Index> halo_indices_;  ///< By rank: the union of its subtrees' boundaries.
  Lists<int, TileId> halo_ranks_;
};

/// Sorts a list and removes its repeats.
template <class T>
void sort_unique(std::vector<T>& list) {
  std::sort(list.begin(), list.end());
  list.erase(std::unique(list.begin(), list.end()), list.end());
}

/// The grid asked for, or the squarest one. Fails if it does not match the number of ranks.
Grid choose_grid(Grid asked, int ranks);

}  // namespace starinv
