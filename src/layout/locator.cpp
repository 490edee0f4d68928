#include "layout/locator.hpp"

namespace starinv {

Location Locator::in_tile() const {
  const auto blocks = layout_.blocks(supernode_);
  const Block& block =
      *std::prev(std::upper_bound(blocks.begin(), blocks.end(), at_,
                                  [](Index at, const Block& other) { return at < other.first; }));
  const Offset row = block.tile_row + at_ - block.first;
  return {layout_.owner(block.tile, side_), layout_.tile(block.tile).offset[side_] + row * width()};
}

Index Locator::rows_in_run(Index most) const {
  if (row_ < end_) return std::min(most, end_ - row_);
  most = std::min(most, count(rows_) - at_);
  // The next block may lie in another tile.
  if (layout_.in_top(supernode_))
    most = std::min(most, structure_.first[structure_.supernode_of[row_] + 1] - row_);
  if (rows_[at_ + most - 1] == row_ + most - 1) return most;
  Index length = 1;
  while (rows_[at_ + length] == row_ + length) ++length;
  return length;
}

}  // namespace starinv
