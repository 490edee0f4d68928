#include <set>

#include "density/analyses.hpp"
#include "density/cases.hpp"
#include "density/refine.hpp"

namespace starinv::test {
namespace {

/// The checked result, and how many second tries were announced on the way.
std::pair<Density<double>, int> with_second_tries(Options options, const KPoints& dense,
                                                  const DensityOptions& density) {
  int tries = 0;
  options.on_message = [&](Severity severity, std::string_view text) {
    if (severity == Severity::detail && text.ends_with("trying again with strict pivoting"))
      ++tries;
  };
  DensitySolver solver(options);
  Density<double> result = checked(solver, dense, density);
  return {std::move(result), world().sum(tries)};
}

testing::AssertionResult refused(const char* words, const KPoints& dense,
                                 const DensityOptions& options) {
  return fails_with(ErrorKind::input, words, [&] {
    DensitySolver(in_groups(small_blocks(), pairs()))
        .solve(Shares<Complex>(dense).k_points, options);
  });
}

}  // namespace

TEST(Density, RealMatchesDiagonalisation) {
  for (const int groups : std::set{1, pairs()})
    checked({metal(real_symmetric, 1)}, {.temperature = 0.02, .electrons = 29}, groups);
}

TEST(Density, HermitianMatchesDiagonalisation) {
  for (const int groups : std::set{1, pairs()}) {
    DensitySolver solver(in_groups(small_blocks(), groups));
    checked<Complex>(solver, {metal(complex_hermitian, 2)}, {.temperature = 0.03, .electrons = 12},
                     groups == 1 ? Stored::upper : Stored::both);
  }
}

// A column straddles the first two pieces, and each has its own thread.
TEST(Density, SumsOfSeveralPiecesMatchDiagonalisation) {
  constexpr Index n = 185;
  static_assert(n * (n + 1) / 2 > entries_per_piece);
  const Shape full = [](Index, Index) { return true; };
  Random random(7);
  Options options = small_blocks();
  options.block_size = 64;
  const auto pencil = [&](Field field) {
    DenseMatrix h = dominant_matrix(n, full, field, random);
    for (Index i = 0; i < n; ++i) h(i, i) = 10 * std::sin(i);
    return DenseKPoint{h, dominant_matrix(n, full, field, random)};
  };
  DensitySolver solver(in_groups(options, world().size()));
  const DensityOptions density{.temperature = 0.01, .electrons = 101};
  checked(solver, {pencil(real_symmetric)}, density);
  checked<Complex>(solver, {pencil(complex_hermitian)}, density);
}

TEST(Density, KPointsShareMuAndAnalyses) {
  DenseKPoint other_pattern = insulator();
  other_pattern.weight = 1.0 / 6;
  const KPoints k_points{metal(complex_hermitian, 3, 0.5), other_pattern,
                         metal(real_symmetric, 4, 1.0 / 3)};
  const auto result = checked<Complex>(
      k_points, {.temperature = 0.1, .electrons = 15, .spin_degeneracy = 1}, pairs());
  EXPECT_EQ(result.statistics.analyses, 2);
}

TEST(Density, AGivenMuNeedsNoSearch) {
  const auto result = checked({metal(real_symmetric, 5)}, {.temperature = 0.01, .mu = -0.1});
  EXPECT_EQ(result.mu, -0.1);
  EXPECT_LE(result.statistics.factorizations, result.statistics.poles + 12);
}

TEST(Density, AFarMuCostsNoDigits) {
  const auto result = checked({with_levels({1, 2})}, {.temperature = 1e-3, .mu = 1e6});
  EXPECT_EQ(result.mu, 1e6);
  EXPECT_NEAR(result.band_energy, 6, 2e-7);
}

TEST(Density, AnswersATinyTemperatureAndRefusesAHugeOne) {
  const auto at = [](double temperature) {
    return DensitySolver(in_groups(small_blocks(), world().size()))
        .solve(Shares<double>({insulator()}).k_points, {temperature, 7});
  };
  const std::vector<double> levels = Diagonalized(insulator()).levels;
  EXPECT_NEAR(at(1e-10).band_energy, 2 * (levels[0] + levels[1] + levels[2]) + levels[3], 1e-7);
  EXPECT_TRUE(fails_with(ErrorKind::numerical, "units of H", [&] { at(1e9); }));
}

// Sublattices of 4 and 8 sites leave four levels at μ = 0. The nearest pole then gives multipliers
// just too small for a delay, and about every other such matrix loses enough digits by them.
TEST(Density, APoorPoleGetsASecondTryWithStrictPivoting) {
  constexpr int matrices = 6;
  Random random(12);
  KPoints k_points;
  for (int k = 0; k < matrices; ++k) {
    DenseMatrix h(12, Symmetry::symmetric);
    for (Index j = 0; j < 4; ++j) {
      for (Index i = 4; i < h.n; ++i)
        h.set(i, j, std::uniform_real_distribution(-1.0, 1.0)(random));
    }
    k_points.push_back({h, std::nullopt, 1.0 / matrices});
  }
  Options options = world_options();
  options.ordering = Ordering::natural;
  options.block_size = 1;
  const auto [result, tries] = with_second_tries(options, k_points, {.temperature = 4e-4, .mu = 0});
  EXPECT_GT(tries, 0);
  EXPECT_LE(result.statistics.check.trace_error, 1e-11);
}

TEST(Density, OrdinaryPolesNeedNoSecondTry) {
  for (const DenseKPoint& k_point : {metal(real_symmetric, 1), insulator()})
    EXPECT_EQ(with_second_tries(small_blocks(), {k_point}, {1e-3, 29}).second, 0);
}

TEST(Density, TheNextStepReusesTheAnalysisAndMu) {
  for (DenseKPoint k_point : {metal(real_symmetric, 6), insulator()}) {
    DensitySolver solver(in_groups(small_blocks(), world().size()));
    DensityOptions options{.temperature = 1e-3, .electrons = order};
    const auto cold = checked(solver, {k_point}, options);
    options.mu = cold.mu;
    k_point.hamiltonian(1, 1) += 0.01;
    const auto warm = checked(solver, {k_point}, options);
    EXPECT_EQ(cold.statistics.analyses, 1);
    EXPECT_EQ(warm.statistics.analyses, 0);
    if (k_point.overlap) continue;
    EXPECT_EQ(warm.mu, cold.mu);
    // Two counts for the bounds, four for the gap, and one for the electrons' mean energy.
    EXPECT_LE(warm.statistics.factorizations, warm.statistics.poles + 7);
  }
}

TEST(Density, AWrongGuessAndOldBoundsDoNoHarm) {
  DensitySolver solver(in_groups(small_blocks(), world().size()));
  DenseKPoint k_point = metal(real_symmetric, 7);
  checked(solver, {k_point}, {.temperature = 0.05, .electrons = 20, .mu = 1e3});
  for (Complex& value : k_point.hamiltonian.values) value *= 30;
  checked(solver, {k_point}, {.temperature = 0.05, .electrons = 20, .mu = 0});
}

TEST(Density, ServesEveryFillingAndTemperature) {
  for (const double electrons : {0.0, 1e-3, 2.0 * order})
    checked({insulator()}, {.temperature = 0.01, .electrons = electrons});
  for (const double temperature : {1e-7, 1e3})
    checked({insulator()}, {.temperature = temperature, .electrons = order});
  checked({insulator()}, {.temperature = 1e-5, .electrons = 7});
  checked({insulator()}, {.temperature = 0.01, .electrons = 7, .tolerance = 1e-3});
}

TEST(Density, ServesRandomProblems) {
  Random random(11);
  std::uniform_real_distribution<double> unit;
  DensitySolver solver(in_groups(small_blocks(), world().size()));
  DensityOptions options;
  for (int trial = 0; trial < 10; ++trial) {
    SCOPED_TRACE(trial);
    DenseKPoint k_point = metal(real_symmetric, 20 + trial);
    const double scale = std::pow(10, 12 * unit(random) - 6);
    for (Complex& value : k_point.hamiltonian.values) value *= scale;
    options.temperature = scale * std::pow(10, -4 * unit(random));
    options.electrons = std::ceil(2 * order * unit(random));
    options.tolerance = std::pow(10, -4 - 5 * unit(random));
    options.mu = checked(solver, {k_point}, options).mu;
  }
}

TEST(Density, TheUnitOfEnergyDoesNotMatter) {
  for (const double unit : {1e-170, 1e170}) {
    DenseKPoint k_point = metal(real_symmetric, 3);
    for (Complex& value : k_point.hamiltonian.values) value *= unit;
    checked({k_point}, {0.05 * unit, 11});
  }
}

TEST(Density, DegenerateLevelsShareTheirElectrons) {
  const auto result = checked({with_levels({-1, 0, 0, 0, 0, 2})}, {1e-3, 4});
  EXPECT_NEAR(result.mu, -1e-3 * std::log(3), 1e-10);
  // The count at μ meets a singular matrix.
  EXPECT_NEAR(checked({with_levels({0, 0})}, {.temperature = 1, .mu = 0}).electrons, 2, 1e-7);
}

TEST(Density, AKPointOfWeightZeroGetsItsMatrices) {
  // Its levels lie in the other's gap, and beyond its spectrum.
  DenseKPoint idle = in_skew_basis({-30, -0.3, 0.001, 0.4, 50});
  idle.weight = 0;
  checked({insulator(), idle}, {.temperature = 1e-2, .electrons = order});
  checked({idle, metal(real_symmetric, 2)}, {.temperature = 1e-2, .electrons = 17}, pairs());
  // Without it, the poles would lie just above the filled levels.
  idle = in_skew_basis({-0.5, 100, 2000});
  idle.weight = 0;
  checked({in_skew_basis({-1, -0.7, 1e5}), idle}, {.temperature = 1e-2, .mu = 5e4});
}

TEST(Density, CountsTheLevelsBelowShifts) {
  const KPoints dense{metal(complex_hermitian, 5)};
  const std::vector<double> levels = Diagonalized(dense[0]).levels;
  const std::vector<double> shifts{-1e9, levels[0] + 1e-6, levels[20] - 1e-6, 1e9};
  DensitySolver solver(in_groups(small_blocks(), pairs()));
  EXPECT_EQ(solver.count_below(Shares<Complex>(dense).k_points[0], shifts),
            (std::vector<Index>{0, 1, 20, order}));
  EXPECT_EQ(checked<Complex>(solver, dense, {0.1, 9}).statistics.analyses, 0);
}

// Of four ranks, three hold two k-points and the last holds one.
TEST(Density, SolversOnTheirOwnRanksShareMu) {
  if (world().size() == 1) GTEST_SKIP() << "it needs several ranks";
  const bool last = world().rank() == world().size() - 1;
  const Comm team = world().split(last ? 1 : 0);
  const KPoints all{metal(complex_hermitian, 3, 0.5), insulator(), metal(real_symmetric, 4, 0.25)};
  const DensityOptions options{.temperature = 0.02, .electrons = 41};
  const Density<Complex> together = checked<Complex>(all, options);

  std::deque<Matrix<Complex>> matrices;
  std::vector<KPoint<Complex>> k_points;
  const int first = last ? 2 : 0;
  for (int k = first; k < (last ? 3 : 2); ++k) {
    const auto view = [&](const DenseMatrix& a) {
      return matrices.emplace_back(share_of<Complex>(a, team)).view();
    };
    k_points.push_back({view(all[k].hamiltonian), std::nullopt, all[k].weight});
    if (all[k].overlap) k_points.back().overlap = view(*all[k].overlap);
  }
  Options own = small_blocks();
  own.communicator = team.handle();
  own.mu_communicator = MPI_COMM_WORLD;
  DensitySolver solver(own);
  const Density<Complex> apart = solver.solve(k_points, options);
  EXPECT_NEAR(apart.mu, together.mu, 1e-8);
  EXPECT_NEAR(apart.band_energy, together.band_energy, 1e-6);
  EXPECT_NEAR(apart.free_energy, together.free_energy, 1e-6);
  const DenseMatrix exact = Diagonalized(all[first]).matrix([&](double e) {
    return 2 / (1 + std::exp((e - apart.mu) / options.temperature));
  });
  for_each_entry(apart.density[0].pattern, [&](Offset e, Index i, Index j) {
    EXPECT_LE(std::abs(apart.density[0].values[e] - exact(i, j)), 2e-8);
  });

  // One solver's bad input ends the call of all.
  if (last) k_points[0].overlap = k_points[0].hamiltonian;
  EXPECT_TRUE(fails_with(ErrorKind::input, "not positive definite",
                         [&] { solver.solve(k_points, options); }));
  if (!last) k_points[1].weight = -1;
  EXPECT_TRUE(fails_with(ErrorKind::input, "weight", [&] { solver.solve(k_points, options); }));
}

TEST(Density, FurtherRoundsMendAPoorStart) {
  const KPoints dense{metal(real_symmetric, 8)};
  const DensityOptions options{.temperature = 0.02, .electrons = 30};
  const Density<double> good = checked(dense, options);
  const PoleGroups groups(world(), world().size());
  const ProgressHandler silent;
  const MessageHandler unheard;
  Context<double> context{
      groups, options, silent, unheard, {make_pencil(Shares<double>(dense).k_points[0], groups)}};
  context.count_all();
  Analyses(small_blocks()).serve(context.pencils, groups);
  std::unique_ptr<Expansion> expansion;
  const Density<double> result = refine(context, {good.statistics.lowest, good.statistics.highest},
                                        {good.mu + 2 * options.temperature}, {30, 1}, expansion)[0];
  expect_matches(result, dense, options);
  EXPECT_EQ(result.statistics.rounds, 2);
}

TEST(Density, BothEnginesAndFactorizersServe) {
  Options options = small_blocks();
  options.engine = Engine::mpi;
  options.factorizer = Factorizer::superlu;
  DensitySolver solver(in_groups(options, pairs()));
  checked(solver, {metal(real_symmetric, 9)}, {.temperature = 0.2, .electrons = 11});
}

TEST(Density, RefusesBadInputOnAllRanks) {
  const DenseKPoint good = metal(complex_hermitian, 10);
  const DensityOptions options{.temperature = 0.1, .electrons = 10};
  for (const double temperature : {0.0, -1.0})
    EXPECT_TRUE(refused("temperature must be positive", {good}, {temperature, 10}));
  for (const double electrons : {-1.0, 2.0 * order + 0.01})
    EXPECT_TRUE(refused("is impossible: it must be from 0 to 72", {good}, {0.1, electrons}));
  EXPECT_TRUE(refused("electrons or mu", {good}, {0.1}));
  EXPECT_TRUE(refused("no k-point", {}, options));
  EXPECT_TRUE(refused("weight 0", {metal(real_symmetric, 1, 0)}, options));
  EXPECT_TRUE(refused("positive or zero", {good, metal(real_symmetric, 1, -1)}, options));
  EXPECT_TRUE(refused("complex symmetric", {metal(complex_symmetric, 1)}, options));
  EXPECT_TRUE(refused("H: entry", {metal(real_general, 1)}, options));
  EXPECT_TRUE(fails_with(ErrorKind::input, "must divide", [] {
    return DensitySolver(in_groups(small_blocks(), world().size() + 1));
  }));

  DenseKPoint bad{good.hamiltonian, with_levels({1, 1}).hamiltonian};
  EXPECT_TRUE(refused("sizes differ", {bad}, options));
  bad.overlap = insulator().hamiltonian;
  // Only the last group sees this one.
  EXPECT_TRUE(refused("k-point 2 is not positive definite: 18 of", {good, bad}, options));
  std::vector<double> levels(order, 1);
  levels[3] = 0;
  bad.overlap = with_levels(levels).hamiltonian;
  EXPECT_TRUE(refused("not positive definite: it is singular", {bad}, options));
}

}  // namespace starinv::test
