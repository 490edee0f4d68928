#include "layout/subtrees.hpp"

#include <cmath>

namespace starinv {
namespace {

// Enough subtrees that the last ones to finish leave little idle time.
constexpr double subtrees_per_worker = 32;

// A subtree's task works on whole fronts. Larger ones leave the cache, and tiles serve them better.
constexpr Index largest_front = 800;

Index front_order(const Structure& structure, Index k) {
  return structure.width(k) + structure.height(k);
}

struct Branch {
  double cost = 0;
  double span = 0;  ///< Cost of its longest path.
  Index first = -1;
  bool merged = true;
};

/// Marks the branches that are cheap, or that offer next to no parallelism however costly they are.
std::vector<Branch> mark_branches(const Structure& structure, double limit, Index block_size) {
  std::vector<Branch> branches(structure.supernodes());
  for (Index k = 0; k < structure.supernodes(); ++k) {
    Branch& branch = branches[k];
    const double own = invert_cost(structure.width(k), structure.height(k));
    branch.cost += own;
    branch.span += own;
    if (branch.first < 0) branch.first = k;
    const bool serial = structure.height(k) <= block_size && branch.cost - branch.span <= limit;
    branch.merged = branch.merged && front_order(structure, k) <= largest_front &&
                    (branch.cost <= limit || serial);
    if (structure.parent[k] < 0) continue;
    Branch& parent = branches[structure.parent[k]];
    parent.cost += branch.cost;
    parent.span = std::max(parent.span, branch.span);
    if (parent.first < 0) parent.first = branch.first;
    parent.merged = parent.merged && branch.merged;
  }
  return branches;
}

/// Neighbours in postorder share most ancestors, so equal runs of them keep the halos small.
void assign_ranks(std::vector<Subtree>& subtrees, int ranks) {
  double total = 0;
  for (const Subtree& subtree : subtrees) total += subtree.cost;
  double before = 0;
  for (Subtree& subtree : subtrees) {
    const double middle = (before + subtree.cost / 2) / total;
    subtree.rank = std::min(ranks - 1, static_cast<int>(middle * ranks));
    before += subtree.cost;
  }
}

}  // namespace

std::vector<Subtree> cut_subtrees(const Structure& structure, const LayoutOptions& options) {
  double total = 0;
  for (Index k = 0; k < structure.supernodes(); ++k) {
    total += invert_cost(structure.width(k), structure.height(k));
  }
  const int ranks = options.grid.rows * options.grid.columns;
  const double workers = std::max(2.0, static_cast<double>(ranks) * options.threads);
  const double least =
      std::max(std::pow(std::min(options.block_size, 256), 3) / 4, 4 * invert_cost(1, 1));
  const double limit = std::max(least, total / (subtrees_per_worker * workers));
  const std::vector<Branch> branches = mark_branches(structure, limit, options.block_size);

  std::vector<Subtree> subtrees;
  Index rows = 0;  // Of the last subtree's roots together, which bounds its boundary.
  for (Index k = 0; k < structure.supernodes(); ++k) {
    const Branch& branch = branches[k];
    const Index parent = structure.parent[k];
    if (!branch.merged || (parent >= 0 && branches[parent].merged)) continue;
    rows = std::min(rows + structure.height(k), largest_front + 1);
    const bool small_boundary =
        parent < 0 || std::min(rows, front_order(structure, parent)) <= largest_front;
    if (!subtrees.empty() && small_boundary) {
      Subtree& last = subtrees.back();
      if (last.parent == parent && last.end == branch.first && last.cost + branch.cost <= limit) {
        last.end = k + 1;
        last.cost += branch.cost;
        continue;
      }
    }
    rows = structure.height(k);
    subtrees.push_back({branch.first, k + 1, parent, 0, branch.cost});
  }
  assign_ranks(subtrees, ranks);
  return subtrees;
}

}  // namespace starinv
