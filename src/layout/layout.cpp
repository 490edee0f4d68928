#include "layout/layout.hpp"

#include <cmath>
#include <map>
#include <numeric>

#include "base/fail.hpp"
#include "base/memory.hpp"
#include "layout/subtrees.hpp"

namespace starinv {
namespace {

// On smaller grids the skew gains less than its further tiles and mirrors cost.
constexpr int least_skewed_gcd = 4;

/// The part of a sorted list that lies in [low, high).
std::span<const Index> between(std::span<const Index> list, Index low, Index high) {
  const auto begin = std::lower_bound(list.begin(), list.end(), low);
  return {begin, std::lower_bound(begin, list.end(), high)};
}

/// Narrow supernodes get taller tiles, so that a task on two tiles stays worth its overhead.
Index tile_height_limit(const LayoutOptions& options, Index width) {
  if (!options.subtrees) return 0;
  const double stretch = std::sqrt(static_cast<double>(options.block_size) / width);
  return static_cast<Index>(std::min(1e6, options.block_size * std::clamp(stretch, 1.25, 2.0)));
}

/// The grid row and column of supernode J: (J mod Pr, J mod Pc), the paper's, or a skewed form.
///
/// The paper's puts all diagonal blocks on one rank in gcd(Pr, Pc), and with them most of the work
/// of a narrow matrix. Moving one column on after each round gives every rank its turn.
std::pair<int, int> grid_place(const LayoutOptions& options, Index j) {
  const Grid grid = options.grid;
  const bool skewed = options.subtrees && std::gcd(grid.rows, grid.columns) >= least_skewed_gcd;
  const Index shift = skewed ? j / std::lcm(grid.rows, grid.columns) : 0;
  return {j % grid.rows, (j % grid.columns + shift) % grid.columns};
}

}  // namespace

Layout::Layout(Structure structure, const LayoutOptions& options)
    : structure_(std::move(structure)), options_(options), depth_(structure_.supernodes(), 0) {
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
  add_subtrees();
  read_by_top_.assign(structure_.supernodes(), false);
  for (Index k = 0; k < structure_.supernodes(); ++k) {
    if (in_top(k)) {
      add_column(k);
    } else {
      blocks_.add({});
    }
    tile_starts_.push_back(TileId(tiles_.size()));
  }
  assign_storage();
  find_relative_rows();
  find_halos();
}

void Layout::add_subtrees() {
  subtree_of_.resize(structure_.supernodes());
  panel_offsets_.assign(structure_.supernodes(), 0);
  if (!options_.subtrees) return;
  for (const Subtree& subtree : cut_subtrees(structure_, options_)) subtrees_.push_back(subtree);
  for (const SubtreeId s : subtrees()) {
    Subtree& subtree = subtrees_[s];
    std::vector<Index> boundary;
    for (Index k = subtree.first; k < subtree.end; ++k) {
      subtree_of_[k] = s;
      panel_offsets_[k] = subtree.size;
      const Offset w = structure_.width(k);
      subtree.size += w * (w + pivot_extra_rows + structure_.height(k));
      subtree.factor_flops += factor_flops(structure_.width(k), structure_.height(k));
      subtree.invert_flops += invert_flops(structure_.width(k), structure_.height(k));
      if (structure_.parent[k] != subtree.parent) continue;
      boundary.insert(boundary.end(), structure_.rows(k).begin(), structure_.rows(k).end());
    }
    sort_unique(boundary);
    boundaries_.add(boundary);
  }
}

void Layout::add_column(Index k) {
  struct Draft {
    std::vector<Index> supernodes;
    std::vector<Index> rows;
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
    Index& current = open[grid_place(options_, j)];
    if (current == 0 || count(drafts[current].rows) + count(block) > limit) {
      current = count(drafts);
      drafts.emplace_back();
    }
    Draft& draft = drafts[current];
    blocks.push_back({j, TileId(tiles_.size() + current), at, count(draft.rows)});
    read_by_top_[j] = true;
    draft.supernodes.push_back(j);
    draft.rows.insert(draft.rows.end(), block.begin(), block.end());
    at += count(block);
  }
  blocks_.add(blocks);
  for (const Draft& draft : drafts) add_tile(k, draft.supernodes, draft.rows);
}

void Layout::add_tile(Index k, std::span<const Index> supernodes, std::span<const Index> rows) {
  const auto [grid_row, grid_column] = grid_place(options_, supernodes.front());
  tiles_.push_back({k, count(rows), grid_row, grid_column, {}});
  tile_rows_.add(rows);
  tile_supernodes_.add(supernodes);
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
  relative_rows_ = large_vector<Index>(structure_.row_indices.size());
  for (Index k = 0; k < structure_.supernodes(); ++k) {
    if (in_top(k) || structure_.height(k) == 0) continue;
    const Index parent = structure_.parent[k];
    const bool root = in_top(parent);
    const auto outer = root ? boundary(subtree_of_[k]) : structure_.rows(parent);
    const Index first = structure_.first[parent];
    const Index width = root ? 0 : structure_.width(parent);
    Index* out = &relative_rows_[structure_.row_starts[k]];
    auto at = outer.begin();
    for (const Index row : structure_.rows(k)) {
      if (row < first + width) {
        *out++ = row - first;
        continue;
      }
      if (*at != row) at = std::lower_bound(at, outer.end(), row);
      STARINV_ASSERT(at != outer.end() && *at == row);
      *out++ = width + static_cast<Index>(at++ - outer.begin());
    }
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
