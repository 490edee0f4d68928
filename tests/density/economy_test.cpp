// How few poles and inertia counts a density takes, and that saving them costs no accuracy.
#include "density/cases.hpp"
#include "density/expansion.hpp"

namespace starinv::test {
namespace {

/// `levels` values from `first` to `last` in geometric progression, after those of `before`.
std::vector<double> ladder(double first, double last, int levels, std::vector<double> before = {}) {
  for (int k = 0; k < levels; ++k)
    before.push_back(first * std::pow(last / first, k / (levels - 1.0)));
  return before;
}

}  // namespace

TEST(Density, AWideSpectrumTakesAtMostThirtyPoles) {
  DenseKPoint chain = insulator();
  for (Index i = 0; i < order; ++i) chain.hamiltonian(i, i) = 0;
  // With an odd number of electrons μ lies on a level, and else in a gap.
  for (const double electrons : {9, 35, 36, 51})
    EXPECT_LE(checked({chain}, {4e-5, electrons}).statistics.poles, 30) << electrons;
}

TEST(Density, FarStatesDoNotSpoilTheEnergy) {
  const auto with_copies = [](std::vector<double> levels, int copies, double level) {
    levels.insert(levels.end(), copies, level);
    return levels;
  };
  const std::vector<double> atom = ladder(0.7, 1.4e6, 30, ladder(-520, -0.5, 10));
  // Equal levels err alike, so that nothing cancels.
  const std::vector<double> crowded = with_copies(ladder(-1, 1e-3 - 1, 6), 30, 2e3);
  const std::vector<double> deep = with_copies(with_copies({-3e3}, 20, -0.4), 20, 0.3);
  const std::vector<double> gapped{-1, 0.5, 1e6, 1e6};
  const std::vector<double> positive = ladder(0.01, 1e5, 30);
  const std::pair<const std::vector<double>&, DensityOptions> cases[] = {
      {atom, {.temperature = 1e-3, .electrons = 20}},
      {atom, {.temperature = 1e-2, .electrons = 19, .tolerance = 1e-5}},
      {atom, {.temperature = 1e-2, .mu = 0.1}},
      {crowded, {.temperature = 1e-2, .electrons = 12}},
      {crowded, {.temperature = 1e-2, .mu = -1}},
      {deep, {.temperature = 1e-2, .electrons = 42}},
      {gapped, {.temperature = 1e-2, .electrons = 4}},
      {gapped, {.temperature = 1e-2, .mu = 3e5}},
      {positive, {.temperature = 1e-2, .electrons = 15}}};
  for (const auto& [levels, options] : cases) {
    for (const DenseKPoint& k_point : {with_levels(levels), in_skew_basis(levels)}) {
      SCOPED_TRACE(testing::Message() << levels[0] << " to " << levels.back() << ", overlap "
                                      << k_point.overlap.has_value());
      expect_energy_within_tolerance(checked({k_point}, options), k_point, options);
    }
  }
}

TEST(Density, OrdinarySpectraKeepTheEnergyWithNoFurtherPole) {
  DenseKPoint chain = insulator();
  for (Index i = 0; i < order; ++i) chain.hamiltonian(i, i) = 0;
  const DensityOptions options{.temperature = 1e-2, .mu = 0};
  for (const DenseKPoint& half_filled : {chain, insulator()}) {
    const Density<double> result = checked({half_filled}, options);
    expect_energy_within_tolerance(result, half_filled, options);
    const Interval range{result.statistics.lowest / options.temperature,
                         result.statistics.highest / options.temperature};
    const Expansion for_the_count({range, options.tolerance / 2}, world());
    EXPECT_LE(result.statistics.poles, count(for_the_count.poles()));
  }
}

// The search for μ has passed through the filled states, and so has shown how deep they lie.
TEST(Density, RulingOutFarStatesTakesNoCountsOfItsOwn) {
  const auto counts = [](double middle) {
    std::vector<double> levels = ladder(0.3, 1, 20, ladder(-1, -0.3, 20));
    for (double& level : levels) level += middle;
    const DensityStatistics statistics = checked({with_levels(levels)}, {1e-3, 40}, 1).statistics;
    return statistics.factorizations - statistics.poles;
  };
  EXPECT_LE(counts(0), counts(-5));
}

TEST(Density, AGapOfOneInASpectrumOfEightTakesAtMostTwelvePoles) {
  std::vector<double> levels = ladder(0.5, 4, 15, ladder(-4, -0.5, 15));
  for (const double temperature : {1e-2, 1e-3, 1e-6, 1e-9}) {
    for (const DenseKPoint& k_point : {with_levels(levels), in_skew_basis(levels)}) {
      EXPECT_LE(checked({k_point}, {temperature, 30}).statistics.poles, 12) << temperature;
      EXPECT_LE(checked({k_point}, {.temperature = temperature, .mu = 0.1}).statistics.poles, 12)
          << temperature;
    }
  }
}

TEST(Density, PolesForAGapAreNotKeptOnceALevelEntersIt) {
  std::vector<double> levels = ladder(0.5, 4, 6, ladder(-4, -0.5, 6));
  DensitySolver solver(in_groups(small_blocks(), world().size()));
  for (const double lowest_empty : {0.5, 0.45, 0.2, 0.01, -0.49, 0.5}) {
    levels[6] = lowest_empty;
    checked(solver, {in_skew_basis(levels)}, {.temperature = 1e-3, .electrons = 12, .mu = 0});
  }
}

TEST(Density, AWarmStepInAGapTakesAtMostThreeCounts) {
  DensitySolver solver(in_groups(small_blocks(), world().size()));
  std::vector<double> levels = ladder(1, 4, 15, ladder(-4, -1, 15));
  DensityOptions options{.temperature = 1e-3, .electrons = 30};
  const auto counts = [&] {
    const Density<double> result = checked(solver, {in_skew_basis(levels)}, options);
    options.mu = result.mu;
    return result.statistics.factorizations - result.statistics.poles;
  };
  EXPECT_LE(counts(), 8);
  for (const double change : {1e-2, -3e-3, 1e-3, 1e-5}) {
    for (Index i = 0; i < count(levels); ++i) levels[i] += change * std::sin(i);
    EXPECT_LE(counts(), 3) << change;
  }
  EXPECT_EQ(counts(), 0);
}

// Steps of all sizes move the levels across the bounds, the gap's edges and μ.
TEST(Density, WhatIsKeptOfTheLastStepStillHolds) {
  Random random(7);
  const auto uniform = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  DensitySolver solver(in_groups(small_blocks(), pairs()));
  std::vector<double> levels = ladder(0.3, 2, 6, ladder(-2, -0.3, 6));
  for (int step = 0; step < 24; ++step) {
    const std::size_t moved = std::array{0, 5, 6, 11}[random() % 4];
    levels[moved] += uniform(-1, 1) * std::pow(10, uniform(-2.5, 0));
    const KPoints dense{step % 8 < 7 ? in_skew_basis(levels) : with_levels(levels)};
    const std::vector<double> shifts{levels[moved] - 1e-7, levels[moved] + 1e-7, 0, -9, 9};
    const std::vector<Index> counts = solver.count_below(Shares<double>(dense).k_points[0], shifts);
    for (std::size_t at = 0; at < shifts.size(); ++at)
      EXPECT_EQ(counts[at],
                std::ranges::count_if(levels, [&](double e) { return e < shifts[at]; }));
    DensityOptions options{.temperature = step % 5 == 0 ? 1e-3 : 4e-3,
                           .mu = 0,
                           .spin_degeneracy = step % 3 == 0 ? 1.0 : 2.0};
    if (step % 2 == 0) options.electrons = 6 * options.spin_degeneracy;
    checked(solver, dense, options);
  }
}

TEST(Density, SeveralValuesOfMuShareTheirPoles) {
  const std::pair<DenseKPoint, std::vector<std::vector<double>>> cases[] = {
      {metal(real_symmetric, 3), {{0.1, 0.1001}, {0.2, 0.19, 0.195}, {-0.1, 0.2}, {0.1, 0.35}}},
      {insulator(), {{-0.3, 0.3}, {-0.2, 0.4}, {0, 0.79}, {0, 1}}}};
  DensityOptions options{.temperature = 0.01, .free_energy_density = true};
  for (const auto& [k_point, lists] : cases) {
    DensitySolver solver(in_groups(small_blocks(), pairs()));
    const Shares<double> shares({k_point});
    for (const std::vector<double>& mus : lists) {
      const auto results = solver.solve_at(shares.k_points[0], mus, options);
      int apart = 0;
      for (std::size_t at = 0; at < mus.size(); ++at) {
        options.mu = mus[at];
        expect_matches(results[at], {k_point}, options);
        apart += checked({k_point}, options).statistics.poles;
      }
      EXPECT_LT(results[0].statistics.poles, 0.9 * apart) << mus[1];
    }
    // These cannot share.
    const std::vector<double> mus{-30, 0, 0, 30};
    const auto results = solver.solve_at(shares.k_points[0], mus, options);
    for (std::size_t at = 0; at < mus.size(); ++at) {
      options.mu = mus[at];
      expect_matches(results[at], {k_point}, options);
    }
  }
}

TEST(Density, ManyLevelsNeedFewCounts) {
  Random random(4);
  constexpr Index n = 20'000;
  Matrix<double> h{{n, world().root() ? 0 : n}, {}, Symmetry::symmetric};
  std::vector<double> levels(n);
  for (double& level : levels) level = std::uniform_real_distribution(-1.0, 1.0)(random);
  for (Index j = 0; j < n && world().root(); ++j) {
    h.pattern.rows.push_back(j);
    h.pattern.column_starts.push_back(j + 1);
    h.values.push_back(levels[j]);
  }
  const DensityOptions options{.temperature = 1e-3, .electrons = 0.6 * n};
  const auto result = DensitySolver(world_options()).solve(KPoint<double>{h}, options);
  double electrons = 0;
  for (const double level : levels) electrons += 2 / (1 + std::exp((level - result.mu) / 1e-3));
  EXPECT_NEAR(electrons, 0.6 * n, 1e-8 * n);
  EXPECT_EQ(result.statistics.rounds, 1);
  EXPECT_LE(result.statistics.factorizations - result.statistics.poles, 20);
}

}  // namespace starinv::test
