#include "layout/locator.hpp"

namespace starinv {

Location pivot_location(const Layout& layout, Index k, int side) {
  if (layout.in_top(k))
    return {layout.pivot_owner(k), layout.tile(layout.column(k).pivot).offset[side]};
  const Subtree& subtree = layout.subtree(layout.subtree_of(k));
  return {subtree.rank, subtree.offset[side] + layout.panel_offset(k)};
}

void Locator::move_to(Index k, Index row, int side) {
  supernode_ = k;
  row_ = row;
  side_ = side;
  const Offset w = structure_.width(k);
  if (row < structure_.first[k + 1]) {
    row_start_ = pivot_location(layout_, k, side);
    row_start_.offset += (row - structure_.first[k]) * w;
    return;
  }
  const auto rows = structure_.rows(k);
  if (++at_ >= count(rows) || rows[at_] != row) {
    at_ = static_cast<Index>(std::lower_bound(rows.begin(), rows.end(), row) - rows.begin());
  }
  if (at_ == count(rows) || rows[at_] != row) {
    row_start_ = {};
  } else if (layout_.in_top(k)) {
    const auto blocks = layout_.blocks(k);
    const Block& block =
        *std::prev(std::upper_bound(blocks.begin(), blocks.end(), at_,
                                    [](Index at, const Block& other) { return at < other.first; }));
    row_start_ = {layout_.owner(block.tile, side),
                  layout_.tile(block.tile).offset[side] + (block.tile_row + at_ - block.first) * w};
  } else {
    row_start_ = pivot_location(layout_, k, side);
    row_start_.offset += (w + pivot_extra_rows + at_) * w;
  }
}

}  // namespace starinv
