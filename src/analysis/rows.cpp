#include "analysis/rows.hpp"

#include <algorithm>
#include <functional>

#include "analysis/arcs.hpp"
#include "base/assert.hpp"
#include "base/search.hpp"
#include "sparse/entries.hpp"

namespace starinv {
namespace {

/// The rows of each supernode, as sorted places in Partition::order.
class VertexRows {
 public:
  /// Row i lies in the supernodes on the paths from its earlier neighbours up to its own.
  VertexRows(const Graph& graph, const Partition& partition, int threads)
      : lists_(partition.supernodes()), rows_(make_room(partition)) {
    const ForestCut cut = partition.cut(threads);
    const Array<Index> supernode_of(graph.vertices());
    parallel_for(threads, partition.supernodes(), supernodes_per_piece,
                 [&](Offset begin, Offset end) {
                   for (auto k = static_cast<Index>(begin); k < end; ++k) {
                     for (Index i = partition.first[k]; i < partition.first[k + 1]; ++i)
                       supernode_of[partition.order[i]] = k;
                   }
                 });
    const auto for_each_path = [&](Range supernodes, auto visit) {
      for_each_arc(graph, partition.order, partition.places(supernodes), supernode_of.span(),
                   std::less(), visit);
    };

    // The paths of the top's rows, by where they begin: in a run, or last, in the top.
    const std::vector<Range>& runs = cut.runs();
    std::vector<std::vector<LabelledArc>> paths(runs.size() + 1);
    std::vector<Index> last_begun = large_vector<Index>(partition.supernodes(), -1);
    for (const Range supernodes : cut.top()) {
      for_each_path(supernodes, [&](const LabelledArc& arc) {
        if (std::exchange(last_begun[arc.to], arc.at) == arc.at) return;
        const auto run = std::ranges::upper_bound(runs, arc.to, {}, &Range::end);
        const bool inside = run != runs.end() && run->begin <= arc.to;
        paths[inside ? run - runs.begin() : count(runs)].push_back(arc);
      });
    }
    cut.each_run([&](Index run, Range supernodes) {
      for_each_path(supernodes, [&](const LabelledArc& arc) { climb(arc, arc.from); });
      for (LabelledArc& arc : paths[run]) arc.to = climb(arc, supernodes.end);
      std::erase_if(paths[run], [&](const LabelledArc& arc) { return arc.to < supernodes.end; });
    });
    std::vector<LabelledArc>& rest = paths.back();
    const auto sorted = std::ssize(rest);
    for (Index run = 0; run < count(runs); ++run)
      rest.insert(rest.end(), paths[run].begin(), paths[run].end());
    std::ranges::sort(rest.begin() + sorted, rest.end(), {}, &LabelledArc::at);
    std::ranges::inplace_merge(rest, rest.begin() + sorted, {}, &LabelledArc::at);
    for (const LabelledArc& arc : rest) climb(arc, arc.from);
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

  /// Enters the arc's row from its neighbour's supernode up, below `end`. Returns where it stopped.
  Index climb(const LabelledArc& arc, Index end) const {
    Index k = arc.to;
    while (k < end && lists_[k].last != arc.at) {
      List& list = lists_[k];
      rows_[list.end++] = list.last = arc.at;
      k = list.parent;
    }
    return k;
  }

  /// A supernode has no more vertices below it than rows.
  Offset make_room(const Partition& partition) const {
    Offset total = 0;
    for (Index k = 0; k < partition.supernodes(); ++k) {
      lists_[k] = {total, total, partition.nodes[k].parent, -1};
      total += partition.nodes[k].height;
    }
    return total;
  }

  Array<List> lists_;
  Array<Index> rows_;
};

/// Partition refinement. The parts start as the supernodes; each set of rows then cuts the parts
/// that it touches in two, and the items never leave their part.
class Refinement {
 public:
  /// Refinements of different supernodes share these.
  struct Items {
    Array<Index> item_at;
    Array<Index> place_of;
    Array<Index> part_of;
  };

  Refinement(const Partition& partition, std::span<const Range> supernodes, const Items& items)
      : item_at_(items.item_at.data()),
        place_of_(items.place_of.data()),
        part_of_(items.part_of.data()) {
    for (const Range range : supernodes) {
      const Range places = partition.places(range);
      for (Index at = places.begin; at < places.end; ++at) item_at_[at] = place_of_[at] = at;
      for (Index k = range.begin; k < range.end; ++k)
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

  Index* item_at_;
  Index* place_of_;
  Index* part_of_;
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
Array<Index> lengthen_runs(const VertexRows& rows, Partition& partition, int threads) {
  // The result depends on the cut, which must therefore not follow the threads.
  constexpr int usual_threads = 4;
  const ForestCut cut = partition.cut(usual_threads);
  // Fewer rows are moved one by one in any case.
  constexpr Index least_height = 32;
  // The rows that reorder each run, and last those for the top.
  struct Set {
    Index height;
    std::span<const Index> rows;
  };
  const std::vector<Range>& runs = cut.runs();
  std::vector<std::vector<Set>> sets(runs.size() + 1);
  for (Index k = 0, run = 0; k < partition.supernodes(); ++k) {
    const Index height = partition.nodes[k].height;
    if (height < least_height) continue;
    while (run < count(runs) && runs[run].end <= k) ++run;
    const bool in_run = run < count(runs) && runs[run].begin <= k;
    const Index inside = in_run ? position_of(rows[k], partition.places(runs[run]).end) : 0;
    if (inside > 0) sets[run].push_back({height, rows[k].first(inside)});
    if (inside < count(rows[k])) sets.back().push_back({height, rows[k].subspan(inside)});
  }

  const std::size_t size = partition.order.size();
  Refinement::Items items{Array<Index>(size), Array<Index>(size), Array<Index>(size)};
  parallel_for(size < rows_per_piece / 4 ? 1 : threads, count(sets), 1, [&](Offset turn, Offset) {
    const Offset part = count(runs) - turn;
    const auto supernodes = turn == 0 ? std::span(cut.top()) : std::span(&runs[part], 1);
    Refinement refinement(partition, supernodes, items);
    // The first sets are cut the least, so the tallest supernodes go first.
    std::ranges::stable_sort(sets[part], std::greater(), &Set::height);
    for (const Set& set : sets[part]) refinement.refine(set.rows);
    for (const Range range : supernodes) {
      const Range places = partition.places(range);
      const auto own = items.item_at.span().subspan(places.begin, places.size());
      for (Index& item : own) item = partition.order[item];
      std::ranges::copy(own, partition.order.begin() + places.begin);
    }
  });
  return std::move(items.place_of);
}

}  // namespace

Structure expand(const CompressedGraph& compressed, Partition partition, Inside inside,
                 const StructureOptions& options) {
  const VertexRows rows(compressed.graph, partition, options.team);
  const Array<Index> places =
      inside == Inside::long_runs ? lengthen_runs(rows, partition, options.team) : Array<Index>();
  Structure structure;
  structure.order = columns_in_order(compressed, partition.order, options.team);
  const std::vector<Index> first_column = first_columns(compressed.graph, partition);
  const std::vector<Index> first_piece = split(partition, options.block_size, structure);
  structure.row_indices = large_vector<Index>(structure.row_starts.back());
  parallel_for(
      options.team, partition.supernodes(), supernodes_per_piece, [&](Offset begin, Offset end) {
        for (auto k = static_cast<Index>(begin); k < end; ++k) {
          if (places.size() > 0) {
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
