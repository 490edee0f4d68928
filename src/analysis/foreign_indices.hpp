// Scotch and METIS are built with indices of 32 or 64 bits. Only the latter cost a copy.
#pragma once

#include <span>
#include <type_traits>
#include <vector>

#include "analysis/graph.hpp"

namespace starinv {

/// An array that such a library reads. It must outlive the library's use of it.
template <class Foreign>
class ForeignIndices {
  static_assert(sizeof(Foreign) >= sizeof(Index));

 public:
  explicit ForeignIndices(std::span<const Index> indices) {
    if constexpr (std::is_same_v<Foreign, Index>) {
      data_ = const_cast<Index*>(indices.data());
    } else {
      copy_.assign(indices.begin(), indices.end());
      data_ = copy_.data();
    }
    if (indices.empty()) data_ = &none_;
  }
  ForeignIndices(const ForeignIndices&) = delete;
  ForeignIndices& operator=(const ForeignIndices&) = delete;

  /// Never null, which Scotch would take for an array that is left out.
  Foreign* data() const { return data_; }

 private:
  std::vector<Foreign> copy_;
  Foreign none_ = 0;
  Foreign* data_;
};

template <class Foreign>
struct ForeignGraph {
  explicit ForeignGraph(const Graph& graph)
      : starts(graph.starts), adjacent(graph.adjacent), weights(graph.weights) {}

  ForeignIndices<Foreign> starts;
  ForeignIndices<Foreign> adjacent;
  ForeignIndices<Foreign> weights;
};

/// The vertices or places that such a library has written.
template <class Foreign>
std::vector<Index> own_indices(std::vector<Foreign> indices) {
  if constexpr (std::is_same_v<Foreign, Index>) {
    return indices;
  } else {
    return {indices.begin(), indices.end()};
  }
}

}  // namespace starinv
