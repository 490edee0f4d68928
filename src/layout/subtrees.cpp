#include "layout/subtrees.hpp"

#include <cmath>

#include "analysis/cost_model.hpp"
#include "base/memory.hpp"

namespace starinv {
namespace {

// Enough subtrees that the last ones to finish leave little idle time.
constexpr double subtrees_per_worker = 32;

// Many ranks have idle time anyway, and pay for each supernode of the top with messages at the
// owners of its ancestors. They take fewer subtrees, as long as none holds up a rank for over a
// millisecond or two.
constexpr double brief_cost = 6e7;
double fewest_subtrees(double workers) { return std::max(64 * std::sqrt(workers), 2 * workers); }

// On one rank any worker takes any subtree, so a few workers stay busy with few. Where there is
// little work, the tasks of a larger top would cost more than they balance.
double two_products(double block_size) { return 4 * std::pow(block_size, 3); }
double fewest_on_one_rank(double workers) { return 2.5 * workers * workers; }

// A subtree's task works on whole fronts. Larger ones leave the cache, and tiles serve them better.
constexpr Index largest_front = 800;

// A subtree's boundary is a dense square, in which its roots use only their own rows. Joining
// branches may add this many entries that none uses.
constexpr Offset entries_worth_a_task = 20'000;

// A tile sends a halo to each rank whose subtrees meet it, and the top's messages wait behind
// those. So beyond this many ranks, a rank gets no subtrees or at least this part of its share of
// the work.
constexpr double few_holders = 64;
constexpr double least_run = 1.0 / 8;

Index front_order(const Structure& structure, Index k) {
  return structure.width(k) + structure.height(k);
}

struct Branch {
  double cost = 0;
  double span = 0;   ///< Cost of its longest path.
  double tasks = 0;  ///< What the small supernodes above its subtrees would cost as tasks.
  double largest_child = 0;
  Index first = -1;
  bool narrow = true;
  bool merged = true;
};

/// Marks the branches that are cheap, or that offer next to no parallelism however costly they are.
std::vector<Branch> mark_branches(const Structure& structure, double limit,
                                  const LayoutOptions& options) {
  const Index widest = options.coarse_share > 0 ? structure.n() : largest_front;
  std::vector<Branch> branches(structure.supernodes());
  for (Index k = 0; k < structure.supernodes(); ++k) {
    Branch& branch = branches[k];
    const double own = cost::small_inversion(structure.width(k), structure.height(k));
    branch.cost += own;
    branch.span += own;
    if (branch.first < 0) branch.first = k;
    const bool serial =
        structure.height(k) <= options.block_size && branch.cost - branch.span <= limit;
    branch.narrow = branch.narrow && front_order(structure, k) <= widest;
    branch.merged = branch.merged && branch.narrow && (branch.cost <= limit || serial);
    // A long spine with small branches all along it.
    const bool forks = branch.cost - own - branch.largest_child > std::max(limit, branch.cost / 4);
    if (forks) branch.tasks = 0;
    if (branch.cost > limit && 4 * front_order(structure, k) <= options.block_size)
      branch.tasks += cost::stage_of_tasks;
    branch.merged = branch.merged || (branch.narrow && branch.tasks > branch.cost);
    if (structure.parent[k] < 0) continue;
    Branch& parent = branches[structure.parent[k]];
    parent.cost += branch.cost;
    parent.span = std::max(parent.span, branch.span);
    if (parent.first < 0) parent.first = branch.first;
    parent.tasks += branch.tasks;
    parent.largest_child = std::max(parent.largest_child, branch.cost);
    parent.narrow = parent.narrow && branch.narrow;
    parent.merged = parent.merged && branch.merged;
  }
  for (Index k = structure.supernodes() - 1; k >= 0; --k) {
    if (structure.parent[k] >= 0 && branches[structure.parent[k]].merged) branches[k].merged = true;
  }
  return branches;
}

/// The union of the rows of a subtree's roots, while they are collected.
class Boundary {
 public:
  explicit Boundary(Index n) : marks_(n) {}

  void begin_anew() {
    ++mark_;
    size_ = used_ = 0;
  }

  bool can_take(std::span<const Index> rows) const {
    Offset size = size_;
    for (const Index row : rows) size += marks_[row] != mark_ ? 1 : 0;
    const Offset used = used_ + Offset{count(rows)} * count(rows);
    return size <= largest_front && size * size <= used + entries_worth_a_task;
  }

  void add(std::span<const Index> rows) {
    for (const Index row : rows) {
      size_ += marks_[row] != mark_ ? 1 : 0;
      marks_[row] = mark_;
    }
    used_ += Offset{count(rows)} * count(rows);
  }

 private:
  Array<Index> marks_;
  Index mark_ = 0;
  Offset size_ = 0;
  Offset used_ = 0;  ///< The entries that the roots would have in boundaries of their own.
};

/// Neighbours in postorder share most ancestors, so equal runs of them keep the halos small.
void assign_ranks(std::vector<Subtree>& subtrees, int ranks, double cost_with_top) {
  double total = 0;
  for (const Subtree& subtree : subtrees) total += subtree.cost;
  const double full_runs = total / (least_run * cost_with_top / ranks);
  const auto holders = static_cast<int>(std::min<double>(ranks, std::max(few_holders, full_runs)));
  double before = 0;
  for (Subtree& subtree : subtrees) {
    const double middle = (before + subtree.cost / 2) / total;
    const Offset run = std::min(holders - 1, static_cast<int>(middle * holders));
    // The second term keeps evenly spaced ranks from falling into the same few grid columns.
    subtree.rank = static_cast<int>(run * ranks / holders + run % (ranks / holders));
    before += subtree.cost;
  }
}

}  // namespace

std::vector<Subtree> cut_subtrees(const Structure& structure, const LayoutOptions& options) {
  double total = 0;
  for (Index k = 0; k < structure.supernodes(); ++k) {
    total += cost::small_inversion(structure.width(k), structure.height(k));
  }
  const int ranks = options.grid.rows * options.grid.columns;
  const double workers = std::max(2.0, static_cast<double>(ranks) * options.threads);
  const double least =
      std::max(std::pow(std::min(options.block_size, 256), 3) / 4, 4 * cost::small_inversion(1, 1));
  const double coarse =
      ranks > 1 ? std::min(brief_cost, total / fewest_subtrees(workers))
                : std::min(two_products(options.block_size), total / fewest_on_one_rank(workers));
  // So little work is over before a worker would wake.
  const bool brief =
      ranks == 1 &&
      cost::factorization(structure.factor_flops(), static_cast<double>(structure.factor_nnz())) <=
          std::min(cost::one_task(options.uses), std::pow(options.block_size, 3));
  const double limit = brief ? HUGE_VAL
                             : std::max({least, coarse, total / (subtrees_per_worker * workers),
                                         options.coarse_share * total});
  const std::vector<Branch> branches = mark_branches(structure, limit, options);

  std::vector<Subtree> subtrees;
  Boundary boundary(structure.n());
  for (Index k = 0; k < structure.supernodes(); ++k) {
    const Branch& branch = branches[k];
    const Index parent = structure.parent[k];
    if (!branch.merged || (parent >= 0 && branches[parent].merged)) continue;
    Subtree* last = subtrees.empty() ? nullptr : &subtrees.back();
    if (last != nullptr && last->parent == parent && last->end == branch.first &&
        last->cost + branch.cost <= limit && boundary.can_take(structure.rows(k))) {
      last->end = k + 1;
      last->cost += branch.cost;
    } else {
      subtrees.push_back({branch.first, k + 1, parent, 0, branch.cost});
      boundary.begin_anew();
    }
    boundary.add(structure.rows(k));
  }
  assign_ranks(subtrees, ranks, total);
  return subtrees;
}

}  // namespace starinv
