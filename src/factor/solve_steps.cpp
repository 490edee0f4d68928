// The loop nest of a solve. It takes the top level by level, and within a level all sends come
// before the receives that wait for them, so it suits a sink that runs each call at once too.
#include "factor/solve_steps.hpp"

#include <map>

namespace starinv {
namespace {

class SweepSteps {
 public:
  explicit SweepSteps(const SweepGraph& sweep)
      : sweep_(sweep),
        layout_(sweep.graph.layout),
        sink_(sweep.graph.sink),
        rank_(sweep.graph.rank) {
    for (const Index k : layout_.top()) {
      levels_.resize(std::max<std::size_t>(levels_.size(), layout_.depth(k) + 1));
      levels_[layout_.depth(k)].push_back(k);
    }
    if (layout_.ranks() > 1) find_users();
  }

  void forward() {
    subtrees();
    for (auto level = levels_.rbegin(); level != levels_.rend(); ++level) {
      for (const Index k : *level) {
        if (is_user(k)) sink_.send(sweep_.rows(k), owner(k));
      }
      stages(*level, Place::owner, [&](Index k) {
        std::vector<Data> sums;
        for (const int user : users_of(k))
          sink_.receive(sums.emplace_back(sweep_.rows_of_rank(k, user)), user);
        sweep_.submit_pivot(k, sums);
        for (const int holder : holders(k)) sink_.send(sweep_.rows(k), holder);
      });
      stages(*level, Place::anywhere, [&](Index k) {
        const Groups own = groups(k, rank_);
        if (!own.empty() && owner(k) != rank_) sink_.receive(sweep_.rows(k), owner(k));
        for (const auto& group : own) sweep_.submit_panels(group);
      });
    }
  }

  void backward() {
    for (const std::vector<Index>& level : levels_) {
      stages(level, Place::elsewhere, [&](Index k) {
        for (const auto& group : groups(k, rank_)) {
          sweep_.submit_panels(group);
          sink_.send(sweep_.term(group[0]), owner(k));
        }
      });
      stages(level, Place::owner, [&](Index k) {
        std::vector<Data> terms;
        for (const auto& group : groups(k, rank_)) {
          sweep_.submit_panels(group);
          terms.push_back(sweep_.term(group[0]));
        }
        for (const int holder : holders(k)) {
          for (const auto& group : groups(k, holder))
            sink_.receive(terms.emplace_back(sweep_.term(group[0])), holder);
        }
        sweep_.submit_pivot(k, terms);
        for (const int user : users_of(k)) sink_.send(sweep_.rows(k), user);
      });
      for (const Index k : level) {
        if (is_user(k)) sink_.receive(sweep_.rows(k), owner(k));
      }
    }
    subtrees();
  }

 private:
  using Groups = std::vector<std::vector<TileId>>;
  enum class Place { owner, elsewhere, anywhere };

  int owner(Index k) const { return layout_.pivot_owner(k); }

  /// A stage for each supernode of a level, as far as this rank is in that place.
  template <class Stage>
  void stages(std::span<const Index> level, Place place, Stage stage) const {
    for (const Index k : level) {
      if (place != Place::anywhere && (place == Place::owner) != (owner(k) == rank_)) continue;
      stage(k);
      sink_.end_stage(StageEnd::open);
    }
  }

  void subtrees() const {
    for (const SubtreeId s : layout_.subtrees()) {
      if (layout_.subtree(s).rank != rank_) continue;
      sweep_.submit_subtree(s);
      sink_.end_stage(StageEnd::open);
    }
  }

  /// Of a rank's tiles below pivot k.
  Groups groups(Index k, int rank) const {
    Groups all;
    for (const TileId t : layout_.column(k).below()) {
      if (layout_.owner(t, sweep_.side()) == rank && (all.empty() || all.back().back() < t))
        all.push_back(panel_group(layout_, t, sweep_.side(), sweep_.solving.columns));
    }
    return all;
  }

  /// The other ranks that have tiles below pivot k.
  std::vector<int> holders(Index k) const {
    std::vector<int> ranks;
    for (const TileId t : layout_.column(k).below()) {
      if (const int rank = layout_.owner(t, sweep_.side()); rank != rank_) ranks.push_back(rank);
    }
    sort_unique(ranks);
    return ranks;
  }

  /// A *user* of a supernode is not its owner, but has rows of it in a tile or a subtree. A rank
  /// needs to know all users of its own supernodes, and of the others whether it is one.
  void find_users() {
    const auto add = [&](Index k, int user) {
      if ((user == rank_) != (owner(k) == rank_)) users_[k].push_back(user);
    };
    for (const Index k : layout_.top()) {
      for (const int user : layout_.halo_ranks(layout_.column(k).pivot)) add(k, user);
      for (const TileId t : layout_.column(k).below()) {
        for (const Index j : layout_.row_supernodes(t)) add(j, layout_.owner(t, sweep_.side()));
      }
    }
    for (auto& entry : users_) sort_unique(entry.second);
  }

  bool is_user(Index k) const { return owner(k) != rank_ && users_.contains(k); }
  std::span<const int> users_of(Index k) const {
    const auto found = users_.find(k);
    return found == users_.end() ? std::span<const int>() : found->second;
  }

  const SweepGraph& sweep_;
  const Layout& layout_;
  Sink& sink_;
  int rank_;
  std::vector<std::vector<Index>> levels_;  ///< The top, by depth.
  std::map<Index, std::vector<int>> users_;
};

}  // namespace

void submit_sweep(const SweepGraph& sweep) {
  SweepSteps steps(sweep);
  sweep.sweep == Sweep::forward ? steps.forward() : steps.backward();
  sweep.graph.sink.end_stage(StageEnd::fence);  // The next sweep has other names for the same rows.
}

}  // namespace starinv
