// Where every entry of the factor, and later of the inverse, lives.
//
// The glossary in docs/design/architecture.md defines top, tile, pivot, subtree, boundary, side,
// mirror and halo.
#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "analysis/structure.hpp"
#include "base/memory.hpp"
#include "base/search.hpp"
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
  Index first;  ///< Among the rows of its block column, if its own follow one another there; or -1.
  int grid_row;                  ///< That of J, for each of its blocks (J,K).
  int grid_column;               ///< That of J too.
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
  bool merge = true;
  bool tiles = true;
  Mapping mapping = Mapping::cyclic;  ///< Not `automatic`.
  int uses = 1;
  /// If it is not 0, all branches with at most this share of the work are merged, however wide.
  double coarse_share = 0;
  bool for_kernels = true;  ///< False leaves out what only they need.
};

/// What a share of a structure takes over from the layout of the whole.
struct Inheritance {
  /// All. Those of other ranks have no supernodes, and no boundaries.
  std::vector<Subtree> subtrees;
  /// Empty for the ranks that need none of this one's tiles.
  Lists<Index> halo_indices;
  Lists<int, TileId> halo_ranks;
  std::vector<GridPlace> places;
  std::vector<Index> numbers;  ///< Of its supernodes, in the whole.
};

/// Tiles and subtrees have the same numbers, owners and offsets in the whole and in every share.
class Layout {
 public:
  /// `custom` has the place of each supernode, for Mapping::custom.
  Layout(Structure structure, const LayoutOptions& options, std::span<const GridPlace> custom = {});
  Layout(Structure share, const LayoutOptions& options, Inheritance inherited);
  /// With the subtrees and tiles of another, from whose structure only delays inside subtrees set
  /// this one apart.
  Layout(Structure structure, const Layout& like);

  const Structure& structure() const { return structure_; }
  const LayoutOptions& options() const { return options_; }
  int ranks() const { return options_.grid.rows * options_.grid.columns; }
  /// By which users know a supernode.
  Index number(Index k) const { return numbers_.empty() ? k : numbers_[k]; }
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
  std::span<const Index> top() const { return top_; }
  /// Whether a rank lies in a grid row and in a grid column of the tiles of a block column. Only
  /// those work on it.
  bool meets(Index k, int rank) const;
  Column column(Index k) const {
    STARINV_ASSERT(in_top(k));
    return {tile_starts_[k], tile_starts_[k + 1]};
  }
  std::span<const Block> blocks(Index k) const { return blocks_[k]; }
  IdRange<TileId> tiles() const { return tiles_.ids(); }
  const Tile& tile(TileId t) const { return tiles_[t]; }
  TileId pivot_of(TileId t) const { return tile_starts_[tiles_[t].supernode]; }
  Index width(TileId t) const { return structure_.width(tiles_[t].supernode); }
  std::span<const Index> rows(TileId t) const {
    const Tile& own = tiles_[t];
    if (own.first < 0) return tile_rows_[t];
    return structure_.rows(own.supernode).subspan(own.first, own.height);
  }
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
  bool has_mirror(TileId t) const { return owner(t, 0) != owner(t, 1) && read_by_top_[t.number()]; }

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
  /// The union of a rank's boundaries.
  std::span<const Index> halo_indices(int rank) const { return halo_indices_[rank]; }
  Halo halo(TileId t, int rank) const;

  /// The rank of supernode k's pivot block.
  int pivot_owner(Index k) const {
    return in_top(k) ? owner(column(k).pivot) : subtrees_[subtree_of_[k]].rank;
  }

 private:
  void link_tree();
  void add_subtrees(std::span<const Subtree> subtrees);
  void measure_subtrees();
  void find_boundaries();
  void add_top(std::span<const GridPlace> places);
  std::vector<GridPlace> find_places(std::span<const GridPlace> custom);
  void add_column(Index k, std::span<const GridPlace> places);
  void find_read_tiles();
  void assign_storage();
  void find_relative_rows();
  void find_relative_rows(Index k);
  void find_halos();

  Structure structure_;
  LayoutOptions options_;
  std::vector<Index> numbers_;
  std::vector<Index> depth_;
  std::vector<char> first_child_;
  std::vector<std::array<Offset, 2>> storage_;

  /// The grid rows and columns of a block column's tiles, as bits, modulo 64.
  struct Reach {
    std::uint64_t rows = 0;
    std::uint64_t columns = 0;
  };

  std::vector<Index> top_;
  std::vector<Reach> reaches_;  ///< In the order of `top_`.
  std::vector<TileId> tile_starts_{TileId(0)};
  ById<TileId, Tile> tiles_;
  Offset largest_tile_ = 1;
  std::vector<bool> read_by_top_;  ///< By tile: a product of the top reads it.
  Lists<Block> blocks_;
  Lists<Index, TileId> tile_rows_;  ///< Empty where the structure has them.
  Lists<Index, TileId> tile_supernodes_;

  ById<SubtreeId, Subtree> subtrees_;
  std::vector<SubtreeId> subtree_of_;
  std::vector<Offset> panel_offsets_;
  Lists<Index, SubtreeId> boundaries_;
  Array<Index> relative_rows_;
  Lists<Index> halo_indices_;
  Lists<int, TileId> halo_ranks_;
};

/// Sorts a list and removes its repeats.
/// Fails if a message could take 2 GiB or more, which MPI's and StarPU's counts cannot hold.
void require_small_messages(const Layout& layout, Scalars scalars);

/// The grid asked for, or the squarest one. Fails if it does not match the number of ranks.
Grid choose_grid(Grid asked, int ranks);

}  // namespace starinv
