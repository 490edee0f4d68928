// Small Hamiltonians, and the solve that is held against their diagonalisation.
#pragma once

#include <deque>

#include "support/diagonalized.hpp"

namespace starinv::test {

inline Options in_groups(Options options, int groups) {
  options.pole_groups = groups;
  return options;
}

using KPoints = std::vector<DenseKPoint>;

inline constexpr Index order = 36;

/// Small blocks, so that these matrices have several supernodes. Two workers overlap two poles.
inline Options small_blocks() {
  Options options = with_blocks(12);
  options.threads = world().size() == 1 ? 2 : 1;
  return options;
}

/// Groups of two ranks, if there are that many.
inline int pairs() { return std::max(1, world().size() / 2); }

/// S has other positions than H.
inline DenseKPoint metal(Field field, int seed, double weight = 1) {
  Random random(seed);
  DenseMatrix h = dominant_matrix(order, grid_shape(6), field, random);
  for (Index i = 0; i < order; ++i) h(i, i) = i % 3 == 0 ? 0 : std::sin(i);
  return {h,
          dominant_matrix(
              order, [](Index i, Index j) { return i - j <= 2; }, field, random),
          weight};
}

/// Half of the levels lie below -0.8 and half above 0.8.
inline DenseKPoint insulator() {
  DenseMatrix h(order, Symmetry::symmetric);
  for (Index i = 0; i < order; ++i) {
    h.set(i, i, i % 2 == 0 ? -0.8 : 0.8);
    if (i > 0) h.set(i, i - 1, 1);
  }
  return {h};
}

inline DenseKPoint with_levels(const std::vector<double>& levels) {
  DenseMatrix h(count(levels), Symmetry::symmetric);
  for (Index i = 0; i < h.n; ++i) h(i, i) = levels[i];
  return {h};
}

/// H = Bᵀ diag(levels) B and S = Bᵀ B, where B mixes each level with the next.
inline DenseKPoint in_skew_basis(const std::vector<double>& levels) {
  DenseKPoint k_point{with_levels(levels).hamiltonian,
                      DenseMatrix(count(levels), Symmetry::symmetric)};
  DenseMatrix& h = k_point.hamiltonian;
  DenseMatrix& s = *k_point.overlap;
  constexpr double mixing = 0.25;
  s(0, 0) = 1;
  for (Index i = 1; i < h.n; ++i) {
    h(i, i) += mixing * mixing * levels[i - 1];
    h.set(i, i - 1, mixing * levels[i - 1]);
    s(i, i) = 1 + mixing * mixing;
    s.set(i, i - 1, mixing);
  }
  return k_point;
}

/// This rank's share of some k-points.
template <class T>
struct Shares {
  explicit Shares(const KPoints& dense, Stored stored = Stored::lower) {
    for (const DenseKPoint& k_point : dense) {
      const auto view = [&](const DenseMatrix& a) {
        return matrices.emplace_back(share_of<T>(a, world(), stored)).view();
      };
      k_points.push_back({view(k_point.hamiltonian), std::nullopt, k_point.weight});
      if (k_point.overlap) k_points.back().overlap = view(*k_point.overlap);
    }
  }
  std::deque<Matrix<T>> matrices;
  std::vector<KPoint<T>> k_points;
};

template <class T = double>
Density<T> checked(DensitySolver& solver, const KPoints& dense, DensityOptions options,
                   Stored stored = Stored::lower) {
  options.free_energy_density = true;
  const Shares<T> shares(dense, stored);
  Density<T> result = solver.solve(shares.k_points, options);
  expect_matches(result, dense, options);
  EXPECT_EQ(result.statistics.rounds, 1);
  for (std::size_t k = 0; k < result.density.size(); ++k) {
    EXPECT_EQ(result.density[k].pattern.columns(),
              shares.k_points[k].hamiltonian.pattern.columns());
  }
  return result;
}

template <class T = double>
Density<T> checked(const KPoints& dense, const DensityOptions& options,
                   int groups = world().size()) {
  DensitySolver solver(in_groups(small_blocks(), groups));
  return checked<T>(solver, dense, options);
}

}  // namespace starinv::test
