#include "layout/layout.hpp"

#include <cmath>
#include <limits>
#include <map>
#include <numeric>

#include "base/fail.hpp"
#include "base/memory.hpp"
#include "base/parallel.hpp"
#include "base/search.hpp"
#include "layout/mapping.hpp"
#include "layout/subtrees.hpp"
#include "sparse/entries.hpp"

namespace starinv {
namespace {

/// The part of a sorted list that lies in [low, high).
std::span<const Index> between(std::span<const Index> list, Index low, Index high) {
  const auto begin = std::lower_bound(list.begin(), list.end(), low);
  return {begin, std::lower_bound(begin, list.end(), high)};
}

constexpr int mask_bits = 64;
std::uint64_t bit(int number) { return std::uint64_t{1} << number % mask_bits; }

/// Narrow supernodes get taller tiles, so that a task on two tiles stays worth its overhead.
Index tile_height_limit(const LayoutOptions& options, Index width) {
  if (!options.tiles) return 0;
  const double stretch = std::sqrt(static_cast<double>(options.block_size) / width);
  return static_cast<Index>(std::min(1e6, options.block_size * std::clamp(stretch, 1.25, 2.0)));
}

}  // namespace

Layout::Layout(Structure structure, const LayoutOptions& options, std::span<const GridPlace> custom)
    : structure_(std::move(structure)), options_(options) {
  link_tree();
  add_subtrees(options.merge || options.coarse_share > 0 ? cut_subtrees(structure_, options)
                                                         : std::vector<Subtree>());
  measure_subtrees();
  add_top(find_places(custom));
  find_halos();
}

Layout::Layout(Structure share, const LayoutOptions& options, Inheritance inherited)
    : structure_(std::move(share)),
      options_(options),
      numbers_(std::move(inherited.numbers)),
      halo_indices_(std::move(inherited.halo_indices)),
      halo_ranks_(std::move(inherited.halo_ranks)) {
  link_tree();
  add_subtrees(inherited.subtrees);
  add_top(inherited.places);
}

Layout::Layout(Structure structure, const Layout& like)
    : structure_(std::move(structure)), options_(like.options_) {
  const auto renamed = [&](Index k) {
    if (k == like.structure_.supernodes()) return structure_.supernodes();
    return k < 0 ? k : structure_.supernode_of[like.structure_.first[k]];
  };
  std::vector<Subtree> subtrees;
  for (const SubtreeId s : like.subtrees()) {
    const Subtree& old = like.subtree(s);
    subtrees.push_back(
        {renamed(old.first), renamed(old.end), renamed(old.parent), old.rank, old.cost});
  }
  std::vector<GridPlace> places(structure_.supernodes());
  for (const Index k : like.top()) {
    const Tile& pivot = like.tile(like.column(k).pivot);
    places[renamed(k)] = {pivot.grid_row, pivot.grid_column};
  }
  link_tree();
  add_subtrees(subtrees);
  measure_subtrees();
  add_top(places);
  find_halos();
}

void Layout::link_tree() {
  depth_.resize(structure_.supernodes());
  STARINV_ASSERT(structure_.is_sound());
  for (Index k = structure_.supernodes() - 1; k >= 0; --k) {
    if (structure_.parent[k] >= 0) depth_[k] = depth_[structure_.parent[k]] + 1;
  }
  first_child_.resize(structure_.supernodes());
  std::vector<char> has_child(structure_.supernodes());
  for (Index k = 0; k < structure_.supernodes(); ++k) {
    const Index parent = structure_.parent[k];
    if (parent < 0 || has_child[parent] != 0) continue;
    first_child_[k] = has_child[parent] = 1;
  }
}

void Layout::add_top(std::span<const GridPlace> places) {
  for (Index k = 0; k < structure_.supernodes(); ++k) {
    if (in_top(k)) {
      add_column(k, places);
    } else {
      blocks_.add({});
    }
    tile_starts_.push_back(TileId(tiles_.size()));
  }
  find_read_tiles();
  assign_storage();
  if (options_.for_kernels) find_relative_rows();
}

void Layout::add_subtrees(std::span<const Subtree> subtrees) {
  subtree_of_.resize(structure_.supernodes());
  panel_offsets_.assign(structure_.supernodes(), 0);
  for (Subtree subtree : subtrees) {
    Offset size = 0;
    for (Index k = subtree.first; k < subtree.end; ++k) {
      subtree_of_[k] = SubtreeId(subtrees_.size());
      panel_offsets_[k] = size;
      const Offset w = structure_.width(k);
      size += w * (w + pivot_extra_rows + structure_.height(k));
    }
    subtree.size = std::max(subtree.size, size);
    subtrees_.push_back(subtree);
  }
  for (Index k = 0; k < structure_.supernodes(); ++k) {
    if (in_top(k)) top_.push_back(k);
  }
  find_boundaries();
}

void Layout::measure_subtrees() {
  for (Subtree& subtree : subtrees_) {
    for (Index k = subtree.first; k < subtree.end; ++k) {
      subtree.factor_flops += factor_flops(structure_.width(k), structure_.height(k));
      subtree.invert_flops += invert_flops(structure_.width(k), structure_.height(k));
    }
  }
}

void Layout::find_boundaries() {
  for (const Subtree& subtree : subtrees_) {
    std::vector<Index> boundary;
    for (Index k = subtree.first; k < subtree.end; ++k) {
      if (structure_.parent[k] != subtree.parent) continue;
      boundary.insert(boundary.end(), structure_.rows(k).begin(), structure_.rows(k).end());
    }
    sort_unique(boundary);
    boundaries_.add(boundary);
  }
}

/// A custom mapping moves the subtrees too.
std::vector<GridPlace> Layout::find_places(std::span<const GridPlace> custom) {
  if (options_.mapping == Mapping::custom) {
    STARINV_ASSERT(count(custom) == structure_.supernodes());
    for (Subtree& subtree : subtrees_) {
      const GridPlace place = custom[subtree.end - 1];
      subtree.rank = place.row * options_.grid.columns + place.column;
    }
    return {custom.begin(), custom.end()};
  }
  std::vector<Index> top(top_.rbegin(), top_.rend());
  std::ranges::stable_sort(top, {}, [&](Index k) { return depth_[k]; });
  return map_supernodes(structure_, top, options_);
}

void Layout::add_column(Index k, std::span<const GridPlace> places) {
  struct Draft {
    std::vector<Index> supernodes;
    std::vector<Index> rows;
    Index first = -1;
  };
  std::vector<Draft> drafts{{{k}, std::vector<Index>(structure_.width(k))}};
  std::iota(drafts[0].rows.begin(), drafts[0].rows.end(), structure_.first[k]);

  const Index limit = tile_height_limit(options_, structure_.width(k));
  // Blocks of one place have the same owner, and so have their transposes.
  std::map<std::pair<int, int>, Index> open;
  std::vector<Block> blocks;
  const auto rows = structure_.rows(k);
  for (Index at = 0; at < count(rows);) {
    const Index j = structure_.supernode_of[rows[at]];
    const auto block = between(rows.subspan(at), 0, structure_.first[j + 1]);
    Index& current = open[{places[j].row, places[j].column}];
    if (current == 0 || count(drafts[current].rows) + count(block) > limit) {
      current = count(drafts);
      drafts.push_back({.first = at});
    }
    Draft& draft = drafts[current];
    if (at != draft.first + count(draft.rows)) draft.first = -1;
    blocks.push_back({j, TileId(tiles_.size() + current), at, count(draft.rows)});
    draft.supernodes.push_back(j);
    draft.rows.insert(draft.rows.end(), block.begin(), block.end());
    at += count(block);
  }
  blocks_.add(blocks);
  reaches_.emplace_back();
  for (const Draft& draft : drafts) {
    const GridPlace place = places[draft.supernodes.front()];
    tiles_.push_back({k, count(draft.rows), draft.first, place.row, place.column, {}});
    reaches_.back().rows |= bit(place.row);
    reaches_.back().columns |= bit(place.column);
    tile_rows_.add(draft.first < 0 ? draft.rows : std::span<const Index>());
    tile_supernodes_.add(draft.supernodes);
  }
}

/// Z(J,K) is read by the block columns that have rows of both J and K. If there is one, a child of
/// K is one too, since a column passes its rows on to its parent.
void Layout::find_read_tiles() {
  read_by_top_.assign(tiles_.size(), false);
  std::vector<Index> supernodes;
  for (Index k = 0; k < structure_.supernodes(); ++k) {
    if (blocks(k).empty() || blocks(k).front().supernode != structure_.parent[k]) continue;
    supernodes.clear();
    for (const Block& block : blocks(k)) supernodes.push_back(block.supernode);
    for (const TileId t : find_tiles(supernodes, std::span(supernodes).first(1)))
      read_by_top_[t.number()] = true;
  }
}

void Layout::assign_storage() {
  storage_.resize(ranks());
  std::vector<Offset> used(ranks(), 0);
  const auto take = [&](int rank, Offset size) {
    constexpr Offset cache_line = 8;
    const Offset offset = used[rank];
    used[rank] += (size + cache_line - 1) / cache_line * cache_line;
    return offset;
  };
  for (const TileId t : tiles()) largest_tile_ = std::max(largest_tile_, size(t));
  for (const int side : {0, 1}) {
    for (Subtree& subtree : subtrees_) subtree.offset[side] = take(subtree.rank, subtree.size);
    for (const TileId t : tiles()) tiles_[t].offset[side] = take(owner(t, side), size(t));
    for (int rank = 0; rank < ranks(); ++rank) storage_[rank][side] = used[rank];
  }
}

void Layout::find_relative_rows() {
  if (subtrees_.size() == 0) return;
  relative_rows_ = Array<Index>(structure_.row_indices.size());
  const int threads = std::min(options_.threads, available_processors());
  parallel_for(threads, structure_.supernodes(), supernodes_per_piece,
               [&](Offset begin, Offset end) {
                 for (auto k = static_cast<Index>(begin); k < end; ++k) {
                   if (!in_top(k) && structure_.height(k) > 0) find_relative_rows(k);
                 }
               });
}

void Layout::find_relative_rows(Index k) {
  const Index parent = structure_.parent[k];
  const bool root = in_top(parent);
  const auto outer = root ? boundary(subtree_of_[k]) : structure_.rows(parent);
  const Index first = structure_.first[parent];
  const Index width = root ? 0 : structure_.width(parent);
  Index* out = &relative_rows_[structure_.row_starts[k]];
  Index at = 0;
  for (const Index row : structure_.rows(k)) {
    if (row < first + width) {
      *out++ = row - first;
      continue;
    }
    at = skip_to(outer, at, row);
    STARINV_ASSERT(at < count(outer) && outer[at] == row);
    *out++ = width + at++;
  }
}

void Layout::find_halos() {
  std::vector<std::vector<Index>> indices(ranks());
  ById<TileId, std::vector<int>> users(tiles_.size());
  for (const SubtreeId s : subtrees()) {
    if (ranks() == 1) break;
    const int rank = subtrees_[s].rank;
    indices[rank].insert(indices[rank].end(), boundary(s).begin(), boundary(s).end());
    for (const TileId t : boundary_tiles(s)) users[t].push_back(rank);
  }
  for (auto& list : indices) {
    sort_unique(list);
    halo_indices_.add(list);
  }
  for (auto& list : users) {
    sort_unique(list);
    halo_ranks_.add(list);
  }
}

bool Layout::meets(Index k, int rank) const {
  const Grid grid = options_.grid;
  const GridPlace place{rank / grid.columns, rank % grid.columns};
  const Reach& reach = reaches_[position_of(top_, k)];
  if ((reach.rows & bit(place.row)) == 0 || (reach.columns & bit(place.column)) == 0) return false;
  if (std::max(grid.rows, grid.columns) <= mask_bits) return true;
  bool in_row = false;
  bool in_column = false;
  for (const TileId t : column(k).all()) {
    in_row = in_row || tiles_[t].grid_row == place.row;
    in_column = in_column || tiles_[t].grid_column == place.column;
  }
  return in_row && in_column;
}

std::vector<TileId> Layout::find_tiles(std::span<const Index> js, std::span<const Index> is) const {
  std::vector<TileId> found;
  const auto before = [](const Block& block, Index j) { return block.supernode < j; };
  for (const Index i : is) {
    auto block = blocks(i).begin();
    for (const Index j : between(js, i, structure_.supernodes())) {
      if (j != i) block = std::lower_bound(block, blocks(i).end(), j, before);
      STARINV_ASSERT(j == i || (block != blocks(i).end() && block->supernode == j));
      const TileId t = j == i ? column(i).pivot : block->tile;
      if (found.empty() || found.back() != t) found.push_back(t);
    }
  }
  sort_unique(found);
  return found;
}

std::vector<TileSide> Layout::gemm_sources(TileId j, TileId i, int side, Symmetry symmetry) const {
  std::vector<TileSide> sources;
  const auto add = [&](TileId rows, TileId columns, int stored_side) {
    for (const TileId t : find_tiles(row_supernodes(rows), row_supernodes(columns))) {
      sources.push_back({t, stored_side < sides(t, symmetry) ? stored_side : 0});
    }
  };
  add(j, i, side);
  add(i, j, 1 - side);
  sort_unique(sources);
  return sources;
}

std::vector<TileId> Layout::boundary_tiles(SubtreeId s) const {
  std::vector<Index> supernodes;
  for (const Index row : boundary(s)) {
    const Index k = structure_.supernode_of[row];
    if (supernodes.empty() || supernodes.back() != k) supernodes.push_back(k);
  }
  return find_tiles(supernodes, supernodes);
}

Halo Layout::halo(TileId t, int rank) const {
  const auto indices = halo_indices_[rank];
  Halo halo{{}, between(indices, columns(t).front(), columns(t).back() + 1)};
  const auto candidates = between(indices, rows(t).front(), rows(t).back() + 1);
  std::set_intersection(candidates.begin(), candidates.end(), rows(t).begin(), rows(t).end(),
                        std::back_inserter(halo.rows));
  return halo;
}

void require_small_messages(const Layout& layout, Scalars scalars) {
  const Offset bytes = layout.largest_message() * static_cast<Offset>(bytes_of(scalars));
  if (layout.ranks() == 1 || bytes <= std::numeric_limits<int>::max()) return;
  fail(ErrorKind::input,
       "a block of the factor takes {:.1f} GiB, but a message between ranks must stay under 2 GiB: "
       "use a smaller --block-size, or one rank if delayed pivots have made the block",
       static_cast<double>(bytes) / (1 << 30));
}

Grid choose_grid(Grid asked, int ranks) {
  if (asked.rows == 0 && asked.columns == 0) {
    int rows = static_cast<int>(std::sqrt(ranks));
    while (ranks % rows != 0) --rows;
    return {rows, ranks / rows};
  }
  if (asked.rows < 1 || asked.columns < 1 || Offset{asked.rows} * asked.columns != ranks) {
    fail(ErrorKind::input, "a grid of {}x{} does not match the number of ranks, which is {}",
         asked.rows, asked.columns, ranks);
  }
  return asked;
}

}  // namespace starinv
