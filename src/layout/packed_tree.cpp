#include "layout/packed_tree.hpp"

#include <zlib.h>

#include <new>

#include "analysis/structure.hpp"
#include "base/memory.hpp"

namespace starinv {
namespace {

/// Made to repeat itself.
struct Record {
  Index to_parent;
  Index width;
  Index height;
  int rank;
  Index subtree;
};

}  // namespace

PackedTree pack_tree(std::span<const Supernode> tree) {
  std::vector<Record> records;
  records.reserve(tree.size());
  Supernode before;
  for (const Supernode& node : tree) {
    records.push_back({node.parent - count(records), node.width, node.height,
                       node.rank - before.rank, node.subtree - before.subtree});
    before = node;
  }
  const uLong bytes = records.size() * sizeof(Record);
  uLong size = compressBound(bytes);
  const Array<Bytef> room(size);
  if (compress2(room.data(), &size, reinterpret_cast<const Bytef*>(records.data()), bytes,
                Z_BEST_SPEED) != Z_OK)
    throw std::bad_alloc();
  return {room.begin(), room.begin() + size};
}

std::vector<Supernode> unpack_tree(const PackedTree& packed, Index supernodes) {
  std::vector<Record> records(supernodes);
  uLong bytes = records.size() * sizeof(Record);
  if (uncompress(reinterpret_cast<Bytef*>(records.data()), &bytes, packed.data(), packed.size()) !=
      Z_OK)
    throw std::bad_alloc();
  std::vector<Supernode> tree;
  Supernode node;
  for (const Record& record : records) {
    node = {count(tree) + record.to_parent,
            record.width,
            record.height,
            invert_flops(record.width, record.height),
            node.rank + record.rank,
            node.subtree + record.subtree};
    tree.push_back(node);
  }
  return tree;
}

}  // namespace starinv
