#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "starinv/options.hpp"

namespace starinv {

/// Any rank may ask for the whole elimination tree without the others. This holds it in a few
/// bytes a supernode.
using PackedTree = std::vector<std::uint8_t>;

PackedTree pack_tree(std::span<const Supernode> tree);
std::vector<Supernode> unpack_tree(const PackedTree& packed, Index supernodes);

}  // namespace starinv
