// A forest in postorder, cut into parts on which threads can work without meeting.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "base/parallel.hpp"
#include "base/scalar.hpp"

namespace starinv {

struct Range {
  Index begin = 0;
  Index end = 0;
  Index size() const { return end - begin; }
};

/// Each *run* holds all descendants of its nodes. The other nodes are the *top*.
class ForestCut {
 public:
  /// The top consists of the ancestors of a few evenly spaced nodes, and of the branches between
  /// those that are too small for a run.
  template <class ParentOf>
  ForestCut(Index nodes, int threads, ParentOf parent_of) : threads_(threads) {
    const int parts = threads > 1 && nodes >= 16 * least_run ? 2 * threads : 1;
    const auto mark = [&](Offset part) { return static_cast<Index>(nodes * part / parts); };
    for (int part = 1; part < parts; ++part) {
      for (Index j = mark(part); j >= 0 && j < mark(part + 1); j = parent_of(j)) add_to_top(j);
    }
    add_to_top(nodes);
    top_.back().end = nodes;
  }

  /// Ascending. Part i of the top lies between runs i - 1 and i.
  const std::vector<Range>& runs() const { return runs_; }
  const std::vector<Range>& top() const { return top_; }

  /// Calls visit(number of the run, its nodes) on threads.
  template <class Visit>
  void each_run(Visit visit) const {
    std::vector<Index> by_size(runs_.size());
    std::iota(by_size.begin(), by_size.end(), 0);
    std::ranges::sort(by_size, std::greater(), [&](Index run) { return runs_[run].size(); });
    parallel_for(threads_, count(runs_), 1,
                 [&](Offset at, Offset) { visit(by_size[at], runs_[by_size[at]]); });
  }

  /// Calls visit(j) for every node, children first. It may change j's parent, or if there is none,
  /// what all threads share.
  template <class ParentOf, class Visit>
  void upward(ParentOf parent_of, Visit visit) const {
    std::vector<std::vector<Index>> roots(top_.size());
    each_run([&](Index run, Range nodes) {
      for (Index j = nodes.begin; j < nodes.end; ++j) {
        const Index parent = parent_of(j);
        parent >= 0 && parent < nodes.end ? visit(j) : roots[run].push_back(j);
      }
    });
    for (Index part = 0; part < count(top_); ++part) {
      for (Index j = top_[part].begin; j < top_[part].end; ++j) visit(j);
      for (const Index j : roots[part]) visit(j);
    }
  }

 private:
  static constexpr Index least_run = 256;

  void add_to_top(Index j) {
    if (j - top_.back().end >= least_run) {
      runs_.push_back({top_.back().end, j});
      top_.push_back({j, j});
    }
    top_.back().end = j + 1;
  }

  int threads_;
  std::vector<Range> runs_;
  std::vector<Range> top_{Range{}};
};

}  // namespace starinv
