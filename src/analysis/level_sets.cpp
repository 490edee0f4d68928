// Nested dissection of a lattice by level sets.
//
// Neighbours differ by at most 1 in their distance from any landmark, so the vertices at one
// distance separate every part of the graph. A few breadth-first searches therefore give
// coordinates, and the dissection itself never looks at an edge. On a lattice these level sets run
// obliquely, and have fewer vertices than the planes along its axes.
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "analysis/distances.hpp"
#include "analysis/orderings.hpp"
#include "sparse/entries.hpp"

namespace starinv {
namespace {

/// Fewer are ordered sooner than a thread starts.
constexpr int points_worth_a_thread = 10'000;

template <int Landmarks>
struct Point {
  Index vertex;
  std::array<Index, Landmarks> distance;
};

/// The first vertex of the highest merit.
template <int Landmarks, class Merit>
Index best_vertex(std::span<Point<Landmarks>> points, int threads, Merit merit) {
  struct Candidate {
    Offset merit = std::numeric_limits<Offset>::min();
    Index vertex = -1;
  };
  std::vector<Candidate> by_piece(points.size() / rows_per_piece + 1);
  parallel_for(threads, count(points), rows_per_piece, [&](Offset begin, Offset end) {
    Candidate best;
    for (Offset at = begin; at < end; ++at) {
      if (const Offset own = merit(points[at]); own > best.merit) best = {own, points[at].vertex};
    }
    by_piece[begin / rows_per_piece] = best;
  });
  return std::ranges::max(by_piece, {}, &Candidate::merit).vertex;
}

/// Each landmark is a corner in a new direction: the vertex farthest from one that lies halfway in
/// all earlier coordinates. `distances` come from any vertex of the component.
template <int Landmarks>
void find_coordinates(const Graph& graph, Distances& distances, std::span<Point<Landmarks>> points,
                      int threads) {
  std::array<Index, Landmarks> extent{};
  for (int known = 0; known < Landmarks; ++known) {
    const auto inwards = [&](const Point<Landmarks>& point) {
      Index least = known == 0 ? 0 : graph.vertices();
      for (int l = 0; l < known; ++l)
        least = std::min({least, point.distance[l], extent[l] - point.distance[l]});
      return Offset{least};
    };
    const auto best = [&](auto merit) { return best_vertex(points, threads, merit); };
    // Among equals, the one with the fewest neighbours lies on the boundary.
    if (known > 0) {
      distances.search_again(best([&](const auto& point) {
        return inwards(point) - count(graph.neighbours(point.vertex));
      }));
    }
    const Index corner = best(
        [&](const auto& point) { return 2 * Offset{distances[point.vertex]} + inwards(point); });
    extent[known] = distances[distances.search_again(corner).back()];
    parallel_for(threads, count(points), rows_per_piece, [&](Offset begin, Offset end) {
      for (Offset at = begin; at < end; ++at)
        points[at].distance[known] = distances[points[at].vertex];
    });
  }
}

template <int Landmarks>
std::vector<Index> order_by_landmarks(const Graph& graph, int threads);

template <int Landmarks>
class Dissection {
 public:
  using Points = std::span<Point<Landmarks>>;

  static constexpr Index leaf = 6;

  /// `local` has room for a number of each vertex.
  Dissection(const Graph& graph, std::span<Index> local, Index component)
      : graph_(graph), local_(local), component_(component) {}

  /// Leaves the points in elimination order. Cuts are uneven, so the threads first cut until there
  /// are several parts for each.
  void order(Points points, int threads) {
    const Index small = std::max(points_worth_a_thread, count(points) / (8 * threads));
    if (threads == 1 || count(points) <= small) return order_alone(points);
    std::vector<Points> parts;
    for (std::vector<Points> large{points}; !large.empty();) {
      std::vector<Halves> halves(large.size());
      parallel_for(threads, count(large), 1, [&](Offset at, Offset) {
        halves[at] = Dissection(*this).halve(large[at], std::max(1, threads / count(large)));
      });
      large.clear();
      for (const Halves& pair : halves) {
        for (const Points half : pair) (count(half) > small ? large : parts).push_back(half);
      }
    }
    std::ranges::sort(parts, std::greater(), &Points::size);
    parallel_for(threads, count(parts), 1,
                 [&](Offset at, Offset) { Dissection(*this).order_alone(parts[at]); });
  }

 private:
  using Halves = std::array<Points, 2>;

  struct Cut {
    int landmark = -1;
    Index level = 0;
    float cost = HUGE_VALF;
  };

  void order_alone(Points points) {
    if (count(points) <= leaf) return;
    for (const Points half : halve(points, 1)) order_alone(half);
  }

  /// Puts a separator last, and returns what is left to order.
  Halves halve(Points points, int threads) {
    const Cut cut = best_cut(points);
    if (needs_new_landmarks(points, cut)) {
      order_apart(points, threads);
      return {};
    }
    if (cut.landmark < 0) return {};
    const auto level = [&](const Point<Landmarks>& point) { return point.distance[cut.landmark]; };
    const Index below =
        move_to_front(points, [&](const auto& point) { return level(point) < cut.level; });
    const Points rest = points.subspan(below);
    const Index above =
        move_to_front(rest, [&](const auto& point) { return level(point) > cut.level; });
    return {points.first(below), rest.first(above)};
  }

  /// Where the paths from the landmarks run side by side, as behind a corner, their level sets all
  /// have one direction, and the parts become slices.
  bool needs_new_landmarks(Points points, Cut cut) const {
    constexpr Index least = 200;
    if (count(points) < least || count(points) > component_ / 4 * 3) return false;
    const auto size = static_cast<float>(points.size());
    const float even_cut = cut.cost * size * size / 4;
    // An oblique cut halves a compact part with about 0.7 of this, and one along an axis with 1.
    return even_cut > 0.85F * (Landmarks == 2 ? std::sqrt(size) : std::cbrt(size * size));
  }

  void order_apart(Points points, int threads) {
    std::vector<Index> vertices(points.size());
    for (Index at = 0; at < count(points); ++at) local_[vertices[at] = points[at].vertex] = at;
    Graph part{.weights = std::vector<Index>(points.size(), 1)};
    for (const Index v : vertices) {
      for (const Index u : graph_.neighbours(v)) {
        if (local_[u] < count(vertices) && vertices[local_[u]] == u)
          part.adjacent.push_back(local_[u]);
      }
      part.starts.push_back(count(part.adjacent));
    }
    const std::vector<Index> order = order_by_landmarks<Landmarks>(part, threads);
    for (Index at = 0; at < count(points); ++at) points[at].vertex = vertices[order[at]];
  }

  /// std::partition would mispredict a branch for every other point.
  template <class Wanted>
  static Index move_to_front(Points points, Wanted wanted) {
    Index found = 0;
    for (Point<Landmarks>& point : points) {
      const Point<Landmarks> own = point;
      point = points[found];
      points[found] = own;
      found += wanted(own) ? 1 : 0;
    }
    return found;
  }

  Cut best_cut(Points points) {
    auto low = points[0].distance;
    auto high = low;
    for (const Point<Landmarks>& point : points) {
      for (int l = 0; l < Landmarks; ++l) {
        low[l] = std::min(low[l], point.distance[l]);
        high[l] = std::max(high[l], point.distance[l]);
      }
    }
    std::array<Index, Landmarks + 1> first{};
    for (int l = 0; l < Landmarks; ++l) first[l + 1] = first[l] + high[l] - low[l] + 1;
    sizes_.assign(first.back(), 0);
    for (const Point<Landmarks>& point : points) {
      for (int l = 0; l < Landmarks; ++l) ++sizes_[first[l] + point.distance[l] - low[l]];
    }
    Cut best;
    for (int l = 0; l < Landmarks; ++l) {
      Index below = sizes_[first[l]];
      for (Index at = first[l] + 1; at + 1 < first[l + 1]; below += sizes_[at++]) {
        const Index above = count(points) - below - sizes_[at];
        // Slivers are left alone, which also bounds the depth of the recursion.
        if (std::min(below, above) < count(points) / 16) continue;
        const float cost =
            (static_cast<float>(sizes_[at]) + 0.5F) / (static_cast<float>(below) * above);
        if (cost < best.cost) best = {l, low[l] + at - first[l], cost};
      }
    }
    return best;
  }

  const Graph& graph_;
  std::span<Index> local_;    ///< A vertex's place in the last part that was ordered apart with it.
  Index component_;           ///< The vertices for which the landmarks were found.
  std::vector<Index> sizes_;  ///< Of the levels.
};

template <int Landmarks>
std::vector<Index> order_by_landmarks(const Graph& graph, int threads) {
  const Array<Point<Landmarks>> points(graph.vertices());
  const Array<Index> local(graph.vertices());
  Distances distances(graph, threads);
  Index placed = 0;
  for (Index seed = 0; placed < graph.vertices(); ++seed) {
    if (distances.reached(seed)) continue;
    const std::span<const Index> component = distances.search_new(seed);
    const auto own = points.span().subspan(placed, component.size());
    const bool whole = count(component) == graph.vertices();
    parallel_for(threads, count(own), rows_per_piece, [&](Offset begin, Offset end) {
      for (auto at = static_cast<Index>(begin); at < end; ++at)
        own[at].vertex = whole ? at : component[at];
    });
    if (!whole && count(own) > Distances::least_shared)
      std::ranges::sort(own, {}, &Point<Landmarks>::vertex);
    placed += count(component);
    find_coordinates<Landmarks>(graph, distances, own, threads);
    Dissection<Landmarks>(graph, local.span(), count(component)).order(own, threads);
  }
  std::vector<Index> order = large_vector<Index>(graph.vertices());
  for (Index at = 0; at < count(order); ++at) order[at] = points[at].vertex;
  return order;
}

}  // namespace

std::vector<Index> level_set_ordering(const Graph& graph, int threads) {
  // A square lattice has two oblique directions, and a cubic one four.
  return dissect_core(graph, threads, [&](const Graph& core) {
    return is_flat(core) ? order_by_landmarks<2>(core, threads)
                         : order_by_landmarks<4>(core, threads);
  });
}

}  // namespace starinv
