#include "layout/share.hpp"

#include <array>
#include <iterator>

#include "analysis/graph.hpp"
#include "base/search.hpp"

namespace starinv {
namespace {

/// Some supernodes on their way to a rank, in the numbering of the whole.
struct Parcel {
  struct Node {
    Index number;
    Index parent;
    Index width;
    Index height;
  };
  std::vector<Node> nodes;
  /// For each node: its order, its matched order if any, and its rows.
  std::vector<Index> indices;

  void add(const Plan& whole, Index k) {
    const Structure& structure = whole.structure();
    nodes.push_back({k, structure.parent[k], structure.width(k), structure.height(k)});
    const auto append = [&](std::span<const Index> list) {
      indices.insert(indices.end(), list.begin(), list.end());
    };
    append(whole.column_order().subspan(structure.first[k], structure.width(k)));
    if (whole.matched()) append(whole.row_order().subspan(structure.first[k], structure.width(k)));
    append(structure.rows(k));
  }
};

Parcel common_parcel(const Plan* whole, Share share, const Comm& comm) {
  Parcel parcel;
  for (Index k = 0; comm.root() && k < whole->structure().supernodes(); ++k) {
    if (share == Share::all || whole->layout.in_top(k)) parcel.add(*whole, k);
  }
  comm.broadcast(parcel.nodes);
  comm.broadcast(parcel.indices);
  return parcel;
}

Parcel own_parcel(const Plan* whole, std::span<const Subtree> subtrees, const Comm& comm) {
  Parcel all;
  std::vector<Offset> nodes(comm.size());
  std::vector<Offset> indices(comm.size());
  if (comm.root()) {
    reserve_large(all.indices,
                  whole->structure().row_indices.size() + std::size_t{2} * whole->totals.n);
    std::vector<Subtree> by_rank(subtrees.begin(), subtrees.end());
    std::ranges::stable_sort(by_rank, {}, &Subtree::rank);
    for (const Subtree& subtree : by_rank) {
      const Offset before = std::ssize(all.indices);
      for (Index k = subtree.first; k < subtree.end; ++k) all.add(*whole, k);
      nodes[subtree.rank] += subtree.end - subtree.first;
      indices[subtree.rank] += std::ssize(all.indices) - before;
    }
  }
  return {comm.exchange<Parcel::Node>(all.nodes, nodes),
          comm.exchange<Index>(all.indices, indices)};
}

std::vector<Stretch> stretches_of(const Layout& whole) {
  const Structure& structure = whole.structure();
  std::vector<Stretch> all;
  for (Index k = 0; k < structure.supernodes(); ++k) {
    const int holder = whole.in_top(k) ? -1 : whole.pivot_owner(k);
    if (all.empty() || all.back().holder != holder) all.push_back({structure.first[k], 0, holder});
    all.back().end = structure.first[k + 1];
  }
  return all;
}

/// For each rank, itself and those that have halos of its tiles. Where rank 0's share stands for
/// the whole, it takes all.
std::vector<std::vector<int>> halo_partners(const Layout& whole, Share share) {
  std::vector<std::vector<int>> partners(whole.ranks());
  if (share == Share::all) partners[0] = identity_order(whole.ranks());
  for (const TileId t : whole.tiles()) {
    for (const int side : {0, 1})
      std::ranges::copy(whole.halo_ranks(t), std::back_inserter(partners[whole.owner(t, side)]));
  }
  for (int rank = 0; rank < whole.ranks(); ++rank) {
    partners[rank].push_back(rank);
    sort_unique(partners[rank]);
  }
  return partners;
}

/// Each list follows its length.
void append_list(std::vector<Index>& packed, std::span<const Index> list) {
  packed.push_back(count(list));
  packed.insert(packed.end(), list.begin(), list.end());
}

template <class Visit>
void for_each_list(std::span<const Index> packed, Visit visit) {
  for (std::size_t at = 0; at < packed.size(); at += 1 + packed[at])
    visit(packed.subspan(at + 1, packed[at]));
}

/// Puts a share together. Its methods are collective.
class Receiver {
 public:
  Receiver(const Plan* whole, Share share, const Comm& comm)
      : whole_(whole), share_(share), comm_(comm) {
    if (share == Share::own)
      stretches_ = {comm.from_root([&] { return stretches_of(whole->layout); }), comm.rank()};
    if (comm.from_root([&] { return whole->matched(); })) matched_order_.emplace();
    inherited_.subtrees = comm.from_root([&] {
      std::vector<Subtree> all;
      for (const SubtreeId s : whole->layout.subtrees()) all.push_back(whole->layout.subtree(s));
      return all;
    });
  }

  Plan take() {
    take_structure();
    take_halos();
    take_places();
    Schedule schedule = take_schedule();
    LayoutOptions options = comm_.from_root([&] { return whole_->layout.options(); });
    options.for_kernels = true;
    const Totals totals = comm_.from_root([&] { return whole_->totals; });
    Plan plan{Layout(std::move(structure_), options, std::move(inherited_)),
              std::move(schedule),
              totals,
              std::move(matched_order_),
              {},
              std::move(stretches_)};
    index_stages(plan.layout, plan.schedule);
    if (share_ == Share::all && plan.matched())
      plan.matched_positions = inverse_order(plan.row_order());
    return plan;
  }

 private:
  /// For a supernode that the share lacks, the next that it has.
  Index in_share(Index k) const { return k < 0 ? k : position_of(inherited_.numbers, k); }

  void take_structure() {
    const std::array parcels{
        common_parcel(whole_, share_, comm_),
        share_ == Share::own ? own_parcel(whole_, inherited_.subtrees, comm_) : Parcel{}};
    std::array<std::span<const Parcel::Node>, 2> nodes{parcels[0].nodes, parcels[1].nodes};
    std::array indices{parcels[0].indices.data(), parcels[1].indices.data()};
    std::size_t columns = 0;
    std::size_t rows = 0;
    for (const Parcel& parcel : parcels) {
      for (const Parcel::Node& node : parcel.nodes) {
        columns += node.width;
        rows += node.height;
      }
    }
    reserve_large(structure_.order, columns);
    reserve_large(structure_.row_indices, rows);
    while (!nodes[0].empty() || !nodes[1].empty()) {
      const bool own_first =
          nodes[0].empty() || (!nodes[1].empty() && nodes[1][0].number < nodes[0][0].number);
      const int from = own_first ? 1 : 0;
      indices[from] = add_supernode(nodes[from][0], indices[from]);
      nodes[from] = nodes[from].subspan(1);
    }
    for (Index& parent : structure_.parent) parent = in_share(parent);
    share_ == Share::all ? structure_.index() : structure_.index_share();
    for (Subtree& subtree : inherited_.subtrees) {
      subtree.first = in_share(subtree.first);
      subtree.end = in_share(subtree.end);
      subtree.parent = in_share(subtree.parent);
    }
  }

  /// Returns where the next node's indices begin.
  const Index* add_supernode(const Parcel::Node& node, const Index* next) {
    inherited_.numbers.push_back(node.number);
    structure_.parent.push_back(node.parent);
    structure_.first.push_back(structure_.first.back() + node.width);
    structure_.row_starts.push_back(structure_.row_starts.back() + node.height);
    const auto take_order = [&](std::vector<Index>& order) {
      order.insert(order.end(), next, next + node.width);
      next += node.width;
    };
    take_order(structure_.order);
    if (matched_order_) take_order(*matched_order_);
    for (const Index* end = next + node.height; next < end; ++next)
      structure_.row_indices.push_back(cursor_.in_share(*next));
    return next;
  }

  void take_halos() {
    const std::vector<int> users = comm_.from_root([&] {
      std::vector<int> packed;
      for (const TileId t : whole_->layout.tiles())
        append_list(packed, whole_->layout.halo_ranks(t));
      return packed;
    });
    for_each_list(users, [&](std::span<const int> ranks) { inherited_.halo_ranks.add(ranks); });

    std::vector<Index> packed;
    std::vector<Offset> sizes(comm_.size());
    const auto partners =
        comm_.root() ? halo_partners(whole_->layout, share_) : std::vector<std::vector<int>>();
    for (int rank = 0; rank < count(partners); ++rank) {
      const Offset before = std::ssize(packed);
      append_list(packed, partners[rank]);
      for (const int user : partners[rank]) append_list(packed, whole_->layout.halo_indices(user));
      sizes[rank] = std::ssize(packed) - before;
    }
    packed = comm_.exchange<Index>(packed, sizes);
    std::vector<std::span<const Index>> lists;
    for_each_list(packed, [&](std::span<const Index> list) { lists.push_back(list); });
    for (int user = 0, next = 0; user < comm_.size(); ++user) {
      std::vector<Index> indices;
      if (next < count(lists[0]) && lists[0][next] == user) {
        for (const Index row : lists[++next]) indices.push_back(cursor_.in_share(row));
      }
      inherited_.halo_indices.add(indices);
    }
  }

  void take_places() {
    struct Placed {
      Index number;
      GridPlace place;
    };
    inherited_.places.resize(inherited_.numbers.size());
    const std::vector<Placed> top = comm_.from_root([&] {
      std::vector<Placed> all;
      for (Index k = 0; k < whole_->structure().supernodes(); ++k) {
        if (!whole_->layout.in_top(k)) continue;
        const Tile& pivot = whole_->layout.tile(whole_->layout.column(k).pivot);
        all.push_back({k, {pivot.grid_row, pivot.grid_column}});
      }
      return all;
    });
    for (const auto& [number, place] : top) inherited_.places[in_share(number)] = place;
  }

  Schedule take_schedule() const {
    Schedule schedule = comm_.root() ? whole_->schedule : Schedule{};
    FactorSchedule& factorization = schedule.factorization;
    factorization.priorities = {};
    for (std::vector<Stage>* stages : {&schedule.stages, &factorization.stages}) {
      comm_.broadcast(*stages);
      for (Stage& stage : *stages) stage.supernode = in_share(stage.supernode);
    }
    comm_.broadcast_values(schedule.stage_end, schedule.tree, schedule.sums,
                           factorization.highest_priority, factorization.stage_end);
    return schedule;
  }

  const Plan* whole_;  ///< Null except on rank 0.
  Share share_;
  const Comm& comm_;
  Stretches stretches_;
  Stretches::Cursor cursor_{stretches_};
  Structure structure_;
  std::optional<std::vector<Index>> matched_order_;
  Inheritance inherited_;
};

}  // namespace

std::shared_ptr<Plan> share_plan(const std::shared_ptr<const Plan>& whole, Share share,
                                 const Comm& comm) {
  auto plan = std::make_shared<Plan>(Receiver(whole.get(), share, comm).take());
  if (share == Share::own) plan->origin = whole;
  comm.agree();
  return plan;
}

}  // namespace starinv
