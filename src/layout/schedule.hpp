#pragma once

#include "layout/layout.hpp"
#include "layout/stage_end.hpp"
#include "starinv/options.hpp"

namespace starinv {

/// A supernode of the top, or else a subtree.
struct Stage {
  Index supernode = -1;
  SubtreeId subtree{};
  int priority = 0;  ///< Higher goes first.

  bool in_top() const { return !subtree.exists(); }
};

/// Whether the rank may have anything to do in a stage. On a large grid most have not.
bool takes_part(const Layout& layout, const Stage& stage, int rank);

/// The order in which all ranks take up the factorization's stages: the subtrees, and then the top
/// in the order of the priority list, except that none comes before its children.
struct FactorSchedule {
  std::vector<Stage> stages;
  std::vector<int> priorities;  ///< Of the stages of the top, by supernode.
  int highest_priority = 0;
  StageEnd stage_end = StageEnd::open;
};

/// The order in which all ranks take up the inversion's stages: that of the priority list, except
/// that none comes before its parent. The tree and the sums hold for the factorization too.
struct Schedule {
  std::vector<Stage> stages;
  Lists<Index> expiring;  ///< By stage: the supernodes whose Z no later stage reads.
  StageEnd stage_end = StageEnd::open;
  Tree tree = Tree::flat;
  Sums sums = Sums::ordered;
  FactorSchedule factorization;
};

struct PriorityList {
  std::vector<double> numbers;  ///< One for each supernode: the lower, the sooner.
  StageEnd stage_end = StageEnd::open;
};

struct ScheduleOptions {
  Tree tree = Tree::flat;
  SubtreePriority subtrees = SubtreePriority::automatic;
  Sums sums = Sums::ordered;
};

Schedule make_schedule(const Layout& layout, const PriorityList& inversion,
                       const PriorityList& factorization, const ScheduleOptions& options);

/// Fills `expiring` and the factorization's `priorities`, which follow from the stages.
void index_stages(const Layout& layout, Schedule& schedule);

/// The elimination tree as priority lists see it.
std::vector<Supernode> describe_tree(const Layout& layout);

}  // namespace starinv
