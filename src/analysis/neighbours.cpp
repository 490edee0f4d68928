#include "analysis/neighbours.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <random>

#include "base/parallel.hpp"

namespace starinv {
namespace {

/// Of a vertex: smooth random fields on the graph stand in for coordinates.
using Coordinates = std::array<float, 16>;

float dot(const Coordinates& a, const Coordinates& b) {
  return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0F);
}

Coordinates difference(Coordinates a, const Coordinates& b) {
  std::ranges::transform(a, b, a.begin(), std::minus());
  return a;
}

std::vector<Coordinates> points_of(const Graph& graph, int threads) {
  constexpr int smoothings = 8;  // Fewer leave the fields too rough to tell near from far.
  std::vector<Coordinates> points(graph.vertices());
  std::minstd_rand random(1);
  for (Coordinates& point : points) {
    for (float& x : point) x = static_cast<float>(random() % 1024) - 511.5F;
  }
  std::vector<Coordinates> means(points.size());
  for (int step = 0; step < smoothings; ++step, points.swap(means)) {
    parallel_for(threads, graph.vertices(), 1024, [&](Offset begin, Offset end) {
      for (auto v = static_cast<Index>(begin); v < end; ++v) {
        Coordinates sum = points[v];
        for (const Index u : graph.neighbours(v))
          std::ranges::transform(sum, points[u], sum.begin(), std::plus());
        for (float& x : sum) x /= static_cast<float>(1 + graph.neighbours(v).size());
        means[v] = sum;
      }
    });
  }
  return points;
}

/// Cuts them across their longest extent, and so on in both parts. The first lies towards `from`.
void arrange(std::span<Index> vertices, std::span<const Coordinates> points,
             const Coordinates& from, std::span<float> heights) {
  if (vertices.size() < 2) return;
  const auto farthest = [&](const Coordinates& start) -> const Coordinates& {
    return points[std::ranges::max(vertices, {}, [&](Index v) {
      const Coordinates step = difference(points[v], start);
      return dot(step, step);
    })];
  };
  const Coordinates& end = farthest(from);
  const Coordinates axis = difference(end, farthest(end));
  for (const Index v : vertices) heights[v] = dot(points[v], axis);
  std::ranges::stable_sort(vertices, {}, [&](Index v) { return heights[v]; });
  // The widest gap near the middle parts no molecule.
  const auto gap = [&](std::size_t at) {
    return heights[vertices[at]] - heights[vertices[at - 1]];
  };
  std::size_t cut = vertices.size() / 2;
  for (std::size_t at = (vertices.size() + 3) / 4; 4 * at <= 3 * vertices.size(); ++at)
    cut = gap(at) > gap(cut) ? at : cut;
  arrange(vertices.first(cut), points, from, heights);
  arrange(vertices.subspan(cut), points, points[vertices[cut - 1]], heights);
}

}  // namespace

void make_neighbours_adjacent(const Graph& graph, Partition& partition, int threads) {
  const std::vector<Coordinates> points = points_of(graph, threads);
  std::vector<float> heights(points.size());
  parallel_for(threads, partition.supernodes(), 16, [&](Offset begin, Offset end) {
    for (Offset k = begin; k < end; ++k) {
      const std::span own(partition.order.data() + partition.first[k],
                          partition.order.data() + partition.first[k + 1]);
      arrange(own, points, points[own[0]], heights);
    }
  });
}

}  // namespace starinv
