#include "solver/directions.hpp"

#include <numeric>

#include "base/fail.hpp"
#include "base/search.hpp"
#include "layout/locator.hpp"
#include "sparse/distributed.hpp"

namespace starinv {
namespace {

template <class T>
Directions<T> of_own_pivots(const FactorState<T>& factor) {
  Directions<T> directions;
  const Structure& structure = factor.plan->structure();
  for (Index k = 0; k < structure.supernodes(); ++k) {
    if (factor.layout().pivot_owner(k) != factor.comm().rank()) continue;
    const Pivot<T> pivot = factor.pivot(k);
    const Index first = structure.first[k];
    const auto add = [&](Index j, Index named, double eigenvalue, T x, T y) {
      const double length = std::sqrt(std::abs(eigenvalue));
      (eigenvalue > 0 ? directions.positive : directions.negative)
          .push_back(
              {first + j, structure.order[first + named], length * x, length * y, eigenvalue});
    };
    for (Index j = 0; j < pivot.width; ++j) {
      const double a = std::real(pivot.diagonal()[j]);
      const T e = pivot.subdiagonal()[j];
      if (e == T{}) {
        add(j, j, a, 1, 0);
        continue;
      }
      const double c = std::real(pivot.diagonal()[j + 1]);
      const double radius = std::hypot((a - c) / 2, std::abs(e));
      const double angle = std::atan2(std::abs(e), (a - c) / 2) / 2;
      const T phase = e / std::abs(e);
      add(j, j, (a + c) / 2 + radius, std::cos(angle), phase * std::sin(angle));
      add(j, j + 1, (a + c) / 2 - radius, -std::sin(angle), phase * std::cos(angle));
      ++j;
    }
  }
  return directions;
}

/// A positive one that is named after a constraint takes the name of a negative one that is not.
template <class T>
void name_below(Directions<T>& all, Index n, const Comm& comm) {
  const auto names = [&](const std::vector<Direction<T>>& directions, bool below) {
    std::vector<Index> found;
    for (const Direction<T>& direction : directions) {
      if ((direction.name < n) == below) found.push_back(direction.name);
    }
    found = comm.gather<Index>(found);
    std::ranges::sort(found);
    comm.broadcast(found);
    return found;
  };
  const std::vector<Index> spare = names(all.negative, true);
  const std::vector<Index> beyond = names(all.positive, false);
  if (spare.size() != beyond.size())
    fail(ErrorKind::numerical, "samples need a matrix that is definite under its constraints");
  for (Direction<T>& direction : all.positive) {
    if (direction.name >= n) direction.name = spare[position_of(beyond, direction.name)];
  }
}

/// Numbered over all ranks: the own negative directions, and all of those in the top.
template <class T>
std::vector<std::pair<Index, Direction<T>>> known_negatives(const FactorState<T>& factor,
                                                            const Directions<T>& directions) {
  struct Numbered {
    Index number;
    Direction<T> direction;
  };
  const Plan& plan = *factor.plan;
  std::vector<std::pair<Index, Direction<T>>> known;
  std::vector<Numbered> of_top;
  for (Index number = directions.first_negative; Direction<T> direction : directions.negative) {
    if (plan.layout.in_top(plan.structure().supernode_of[direction.row])) {
      direction.row = plan.stretches.in_whole(direction.row);
      of_top.push_back({number++, direction});
    } else {
      known.emplace_back(number++, direction);
    }
  }
  of_top = factor.comm().template gather<Numbered>(of_top);
  factor.comm().broadcast(of_top);
  for (auto [number, direction] : of_top) {
    direction.row = plan.stretches.of(direction.row).in_share(direction.row);
    known.emplace_back(number, direction);
  }
  return known;
}

}  // namespace

template <class T>
Directions<T> directions_of(const FactorState<T>& factor) {
  const Index constraints = factor.determinant.multipliers;
  if (constraints == 0) return {};
  const Comm& comm = factor.comm();
  Directions<T> directions = of_own_pivots(factor);
  const std::vector<Index> counts = comm.all_gather(count(directions.negative));
  directions.first_negative = std::reduce(counts.begin(), counts.begin() + comm.rank());
  name_below(directions, factor.input->n() - constraints, comm);
  return directions;
}

/// Since K H = L D Q, these are entries of the factor.
template <class T>
Matrix<T> images_of_negatives(const FactorState<T>& factor, const Directions<T>& directions) {
  const Index constraints = factor.determinant.multipliers;
  const Structure& tree = factor.plan->structure();
  const Index first_constraint = factor.input->n() - constraints;
  std::vector<Entry<T>> entries;
  std::vector<T> column;
  for (const auto& [number, direction] : known_negatives(factor, directions)) {
    const auto add = [&, number = number](Index row, T value) {
      if (tree.order[row] >= first_constraint && value != T{})
        entries.push_back({tree.order[row] - first_constraint, number, value});
    };
    const Index k = tree.supernode_of[direction.row];
    const Index w = tree.width(k);
    const Index j = direction.row - tree.first[k];
    const Index next = std::min(j + 1, w - 1);
    const T first = direction.first / direction.eigenvalue;
    const T second = direction.second / direction.eigenvalue;
    for_each_panel(factor.layout(), k, 0, factor.comm().rank(), [&](auto rows, Offset offset) {
      const Dense<T> panel{factor.storage.data() + offset, count(rows), w};
      for (Index i = 0; i < panel.rows; ++i)
        add(rows[i], times(panel[i][j], first) + times(panel[i][next], second));
    });
    if (factor.layout().pivot_owner(k) != factor.comm().rank()) continue;
    const Pivot<T> pivot = factor.pivot(k);
    column.assign(w, T{});
    column[j] = first;
    column[next] += second;
    for (Index i = j; i < w; ++i) {
      for (Index at = j; at < i; ++at) column[i] -= times(pivot.block()[i][at], column[at]);
      add(tree.first[k] + pivot.source(i), column[i]);
    }
  }
  return assemble(std::move(entries), all_on_root(constraints, factor.comm().size()),
                  Symmetry::general, factor.comm());
}

STARINV_INSTANTIATE(directions_of);
STARINV_INSTANTIATE(images_of_negatives);

}  // namespace starinv
