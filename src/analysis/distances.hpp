#pragma once

#include "analysis/graph.hpp"

namespace starinv {

/// Breadth-first searches, within one component of a graph at a time.
class Distances {
 public:
  Distances(const Graph& graph, int threads);

  bool reached(Index v) const { return distance_[v] >= 0; }
  Index operator[](Index v) const { return distance_[v]; }

  /// Returns the component, the farthest vertex last. If it has over `least_shared` vertices, their
  /// order within a distance can differ from run to run.
  std::span<const Index> search_new(Index source);
  /// In the component of the last search.
  std::span<const Index> search_again(Index source);

  static constexpr Index least_shared = 10'000;

 private:
  class SharedLevels;

  void forget_all();

  const Graph& graph_;
  int threads_;
  Array<Index> distance_;
  Array<Index> queue_;
  Index size_ = 0;
};

}  // namespace starinv
