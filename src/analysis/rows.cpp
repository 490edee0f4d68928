#include "analysis/rows.hpp"

#include <algorithm>
#include <functional>

#include "analysis/arcs.hpp"
#include "base/assert.hpp"
#include "base/parallel.hpp"

namespace starinv {
namespace {

/// The rows of each supernode, as sorted places in Partition::order.
class VertexRows {
 public:
  /// Row i lies in the supernodes on the paths from its earlier neighbours up to its own.
  VertexRows(const Graph& graph, const Partition& partition) : lists_(partition.supernodes()) {
    rows_ = Array<Index>(make_room(partition));
    std::vector<Index> supernode_of = large_vector<Index>(graph.vertices());
    for (Index k = 0; k < partition.supernodes(); ++k) {
      for (Index i = partition.first[k]; i < partition.first[k + 1]; ++i) {
        supernode_of[partition.order[i]] = k;
      }
    }
    for_each_arc(graph, partition.order, supernode_of, std::less(), [&](const LabelledArc& arc) {
      for (Index k = arc.to; k < arc.from && lists_[k].last != arc.at;) {
        List& list = lists_[k];
        rows_[list.end++] = list.last = arc.at;
        k = list.parent;
      }
    });
  }

  std::span<Index> operator[](Index k) const {
    return {rows_.data() + lists_[k].begin, rows_.data() + lists_[k].end};
  }

 private:
  struct List {
    Offset begin;
    Offset end;
    Index parent;
    Index last;
  };

  /// A supernode has no more vertices below it than rows.
  Offset make_room(const Partition& partition) {
    Offset total = 0;
    for (Index k = 0; k < partition.supernodes(); ++k) {
      lists_[k] = {total, total, partition.nodes[k].parent, -1};
      total += partition.nodes[k].height;
    }
    return total;
  }

  std::vector<List> lists_;
  Array<Index> rows_;
};

/// Partition refinement. The parts start as the supernodes; each set of rows then cuts the parts
/// that it touches in two, and the items never leave their part.
class Refinement {
 public:
  explicit Refinement(const Partition& partition)
      : item_at_(identity_order(count(partition.order))),
        place_of_(item_at_),
        part_of_(large_vector<Index>(item_at_.size())) {
    reserve_large(parts_, item_at_.size());
    for (Index k = 0; k < partition.supernodes(); ++k) {
      add_part(partition.first[k], partition.first[k + 1]);
    }
  }

  void refine(std::span<const Index> set) {
    touched_.clear();
    for (const Index item : set) {
      if (parts_[part_of_[item]].hits++ == 0) touched_.push_back(part_of_[item]);
    }
    choose_sides();
    for (const Index item : set) {
      Part& part = parts_[part_of_[item]];
      if (part.next >= 0) move(item, part.next++);
    }
    for (const Index p : touched_) cut(p);
  }

  std::vector<Index> take_places() { return std::move(place_of_); }

 private:
  struct Part {
    Index begin;
    Index end;
    Index hits = 0;   ///< Items in the current set.
    Index next = -1;  ///< Where the next of them goes; -1 if they fill the part.
  };

  void add_part(Index begin, Index end) {
    for (Index place = begin; place < end; ++place) part_of_[item_at_[place]] = count(parts_);
    parts_.push_back({begin, end});
  }

  /// The set's items go to the front of a part if that continues a run, else to its back.
  void choose_sides() {
    std::sort(touched_.begin(), touched_.end(),
              [&](Index a, Index b) { return parts_[a].begin < parts_[b].begin; });
    Index run_end = -1;
    for (const Index p : touched_) {
      Part& part = parts_[p];
      const Index start = part.begin == run_end ? part.begin : part.end - part.hits;
      if (part.hits < part.end - part.begin) part.next = start;
      run_end = start + part.hits;
    }
  }

  void move(Index item, Index place) {
    const Index other = item_at_[place];
    std::swap(item_at_[place], item_at_[place_of_[item]]);
    std::swap(place_of_[item], place_of_[other]);
  }

  void cut(Index p) {
    Part& part = parts_[p];
    const Index end = part.next;
    const Index begin = end - part.hits;
    part.next = -1;
    part.hits = 0;
    if (end < 0) return;
    if (begin == part.begin) {
      part.begin = end;
    } else {
      part.end = begin;
    }
    add_part(begin, end);
  }

  std::vector<Index> item_at_;
  std::vector<Index> place_of_;
  std::vector<Index> part_of_;
  std::vector<Part> parts_;
  std::vector<Index> touched_;
};

/// The first column of each place in Partition::order, and n.
std::vector<Index> first_columns(const Graph& graph, const Partition& partition) {
  std::vector<Index> first = large_vector<Index>(partition.order.size() + 1);
  for (Index i = 0; i < graph.vertices(); ++i)
    first[i + 1] = first[i] + graph.weights[partition.order[i]];
  return first;
}

/// Fills `first`, `parent` and `row_starts`, and returns the first piece of each supernode, and
/// their number. Children hang from the first piece, whose rows hold all the others.
std::vector<Index> split(const Partition& partition, Index block_size, Structure& structure) {
  std::vector<Index> first_piece{0};
  const std::size_t least = partition.nodes.size() + 1;
  for (auto* list : {&first_piece, &structure.first, &structure.parent})
    reserve_large(*list, least);
  reserve_large(structure.row_starts, least);
  for (const Partition::Node& node : partition.nodes) {
    for (Index left = node.width; left > 0;) {
      const Index width = piece_width(left, block_size);
      left -= width;
      structure.first.push_back(structure.first.back() + width);
      structure.row_starts.push_back(structure.row_starts.back() + left + node.height);
      structure.parent.push_back(structure.supernodes() + 1);
    }
    first_piece.push_back(structure.supernodes());
  }
  for (Index k = 0; k < partition.supernodes(); ++k) {
    const Index parent = partition.nodes[k].parent;
    structure.parent[first_piece[k + 1] - 1] = parent < 0 ? -1 : first_piece[parent];
  }
  return first_piece;
}

/// Reorders the vertices inside the supernodes. Returns the new place of each old one.
std::vector<Index> lengthen_runs(const VertexRows& rows, Partition& partition) {
  // Fewer rows are moved one by one in any case.
  constexpr Index least_height = 32;
  std::vector<Index> sequence;
  for (Index k = 0; k < partition.supernodes(); ++k) {
    if (partition.nodes[k].height >= least_height) sequence.push_back(k);
  }
  // The first sets are cut the least, so the tallest supernodes go first.
  std::stable_sort(sequence.begin(), sequence.end(), [&](Index a, Index b) {
    return partition.nodes[a].height > partition.nodes[b].height;
  });
  Refinement refinement(partition);
  for (const Index k : sequence) refinement.refine(rows[k]);
  std::vector<Index> places = refinement.take_places();
  std::vector<Index> order = large_vector<Index>(places.size());
  for (Index at = 0; at < count(places); ++at) order[places[at]] = partition.order[at];
  partition.order = std::move(order);
  return places;
}

}  // namespace

Structure expand(const CompressedGraph& compressed, Partition partition, Inside inside,
                 const StructureOptions& options) {
  const VertexRows rows(compressed.graph, partition);
  const std::vector<Index> places =
      inside == Inside::long_runs ? lengthen_runs(rows, partition) : std::vector<Index>();
  Structure structure;
  structure.order = columns_in_order(compressed, partition.order);
  const std::vector<Index> first_column = first_columns(compressed.graph, partition);
  const std::vector<Index> first_piece = split(partition, options.block_size, structure);
  structure.row_indices = large_vector<Index>(structure.row_starts.back());
  parallel_for(options.threads, partition.supernodes(), 2048, [&](Offset begin, Offset end) {
    for (auto k = static_cast<Index>(begin); k < end; ++k) {
      if (!places.empty()) {
        for (Index& row : rows[k]) row = places[row];
        if (!std::is_sorted(rows[k].begin(), rows[k].end()))
          std::sort(rows[k].begin(), rows[k].end());
      }
      Index* next = structure.row_indices.data() + structure.row_starts[first_piece[k]];
      const auto append = [&](Index first, Index last) {
        for (Index row = first; row < last; ++row) *next++ = row;
      };
      for (Index piece = first_piece[k]; piece < first_piece[k + 1]; ++piece) {
        append(structure.first[piece + 1], structure.first[first_piece[k + 1]]);
        for (const Index i : rows[k]) append(first_column[i], first_column[i + 1]);
      }
      STARINV_ASSERT(next ==
                     structure.row_indices.data() + structure.row_starts[first_piece[k + 1]]);
    }
  });
  return structure;
}

}  // namespace starinv
