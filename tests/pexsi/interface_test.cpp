#include "density/interval.hpp"
#include "sparse/columns.hpp"
#include "starinv/pexsi/c_pexsi_interface.h"
#include "support/diagonalized.hpp"

namespace starinv::test {
namespace {

constexpr Index order = 30;

DenseKPoint pencil(Field field, int seed) {
  Random random(seed);
  DenseMatrix h = dominant_matrix(order, grid_shape(5), field, random);
  for (Index i = 0; i < order; ++i) h(i, i) = std::sin(i + 1);
  return {h, dominant_matrix(order, grid_shape(5), field, random)};
}

/// A program that calls PEXSI, with groups of two ranks if it can.
template <class T>
class Host {
 public:
  explicit Host(const DenseKPoint& dense)
      : group_(world().split(world().rank() / std::min(2, world().size()))),
        h_(share_of<T>(dense.hamiltonian, group_, Stored::both)) {
    PPEXSISetDefaultOptions(&options);
    options.temperature = 0.02;
    plan = PPEXSIPlanInitialize(MPI_COMM_WORLD, 1, group_.size(), -1, &info);
    EXPECT_EQ(info, 0);
    for (const Offset start : h_.pattern.column_starts)
      starts.push_back(static_cast<int>(start) + 1);
    for (const Index row : h_.pattern.rows) rows.push_back(row + 1);
    if (dense.overlap) s_ = values_of(*dense.overlap);
    load();
    EXPECT_EQ(info, 0);
  }
  Host(const Host&) = delete;
  Host& operator=(const Host&) = delete;
  ~Host() { PPEXSIPlanFinalize(plan, &info); }

  bool in_first_group() const { return world().rank() < group_.size(); }

  /// Later groups pass nothing of use.
  void load() {
    const auto call = is_complex<T> ? PPEXSILoadComplexHSMatrix : PPEXSILoadRealHSMatrix;
    if (!in_first_group())
      return call(plan, options, -1, -1, -1, -1, nullptr, nullptr, nullptr, 0, nullptr, &info);
    call(plan, options, order, 0, count(rows), count(starts) - 1, starts.data(), rows.data(),
         doubles(h_.values), s_.empty() ? 1 : 0, doubles(s_), &info);
  }

  std::vector<T> values_of(const DenseMatrix& a) const {
    std::vector<T> values;
    for_each_entry(h_.pattern, [&](Offset, Index i, Index j) {
      if constexpr (is_complex<T>) {
        values.push_back(a(i, j));
      } else {
        values.push_back(a(i, j).real());
      }
    });
    return values;
  }

  static double* doubles(std::vector<T>& values) {
    return reinterpret_cast<double*>(values.data());
  }

  void expect_values(const std::vector<T>& found, const DenseMatrix& exact, double error) const {
    const std::vector<T> expected = values_of(exact);
    for (std::size_t e = 0; e < found.size(); ++e)
      ASSERT_LE(std::abs(found[e] - expected[e]), error);
  }

  /// Holds all that can be retrieved against diagonalisation, and returns the electrons.
  double expect_density(const DenseKPoint& dense, double mu, double spin,
                        std::optional<double> stated = {}) {
    const double kt = options.temperature;
    const auto f = [&](double e) { return spin / (1 + std::exp((e - mu) / kt)); };
    const std::array<std::function<double(double)>, 3> functions{
        f, [&](double e) { return e * f(e); },
        [&](double e) { return -spin * kt * std::log1p(std::exp((mu - e) / kt)); }};
    std::array<std::vector<T>, 3> found;
    found.fill(std::vector<T>(rows.size()));
    std::array<double, 3> energies{};
    (is_complex<T> ? PPEXSIRetrieveComplexDFTMatrix : PPEXSIRetrieveRealDFTMatrix)(
        plan, doubles(found[0]), doubles(found[1]), doubles(found[2]), energies.data(),
        &energies[1], &energies[2], &info);
    EXPECT_EQ(info, 0);
    const Diagonalized exact(dense);
    for (int m = 0; m < 3; ++m) {
      DenseMatrix whole = exact.matrix(functions[m]);
      for (Index j = 0; j < order; ++j) {
        for (Index i = 0; i < j; ++i) {
          whole(i, j) = std::conj(whole(j, i));
          if (options.transpose == 1) std::swap(whole(i, j), whole(j, i));
        }
      }
      expect_values(found[m], whole, 1e-7);
    }
    EXPECT_NEAR(energies[0], exact.trace(functions[1]), 1e-6);
    EXPECT_NEAR(energies[1], exact.trace(functions[1]), 1e-6);
    EXPECT_NEAR(energies[2], exact.trace(functions[2]) + mu * stated.value_or(exact.trace(f)),
                1e-6);

    std::vector<T> single(rows.size());
    double energy = 0;
    (is_complex<T> ? PPEXSIRetrieveComplexDM : PPEXSIRetrieveRealDM)(plan, doubles(single), &energy,
                                                                     &info);
    EXPECT_EQ(std::tie(single, energy), std::tie(found[0], energies[0]));
    (is_complex<T> ? PPEXSIRetrieveComplexEDM : PPEXSIRetrieveRealEDM)(
        plan, options, doubles(single), &energy, &info);
    EXPECT_EQ(std::tie(single, energy), std::tie(found[1], energies[1]));
    (is_complex<T> ? PPEXSIRetrieveComplexFDM : PPEXSIRetrieveRealFDM)(
        plan, options, doubles(single), &energy, &info);
    EXPECT_EQ(std::tie(single, energy), std::tie(found[2], energies[2]));
    return exact.trace(f);
  }

  std::vector<T>& hamiltonian() { return h_.values; }

  PPEXSIOptions options{};
  PPEXSIPlan plan = 0;
  int info = -1;
  std::vector<int> starts;
  std::vector<int> rows;

 private:
  Comm group_;
  Matrix<T> h_;
  std::vector<T> s_;
};

/// What body() writes to standard error on rank 0, on all ranks.
std::string messages_of(const std::function<void()>& body) {
  testing::internal::CaptureStderr();
  body();
  std::string text = testing::internal::GetCapturedStderr();
  world().broadcast(text);
  return text;
}

template <class T>
void expect_inverts(Symmetry symmetry, int transpose) {
  Random random(5);
  const DenseMatrix a = dominant_matrix(order, grid_shape(5), {is_complex<T>, symmetry}, random);
  Host<T> host({a});
  std::vector<T> values = host.values_of(a);
  std::vector<T> found(values.size());
  host.options.transpose = transpose;
  auto call = is_complex<T> ? PPEXSISelInvComplexSymmetricMatrix : PPEXSISelInvRealSymmetricMatrix;
  if (symmetry == Symmetry::general) {
    (is_complex<T> ? PPEXSISymbolicFactorizeComplexUnsymmetricMatrix
                   : PPEXSISymbolicFactorizeRealUnsymmetricMatrix)(host.plan, host.options, nullptr,
                                                                   &host.info);
    call = is_complex<T> ? PPEXSISelInvComplexUnsymmetricMatrix : PPEXSISelInvRealUnsymmetricMatrix;
  }
  call(host.plan, host.options, host.doubles(values), host.doubles(found), &host.info);
  EXPECT_EQ(host.info, 0);
  DenseMatrix exact = dense_inverse(a);
  for (Index j = 0; j < order && transpose == 0; ++j) {
    for (Index i = 0; i < j; ++i) std::swap(exact(i, j), exact(j, i));
  }
  if (host.in_first_group()) host.expect_values(found, exact, 1e-13);
}

}  // namespace

TEST(Pexsi, InvertsAllFourKinds) {
  for (const Symmetry symmetry : {Symmetry::symmetric, Symmetry::general}) {
    for (const int transpose : {0, 1}) {
      expect_inverts<double>(symmetry, transpose);
      expect_inverts<Complex>(symmetry, transpose);
    }
  }
}

TEST(Pexsi, CountsLevelsWithoutSpin) {
  const DenseKPoint dense = pencil(complex_hermitian, 1);
  const std::vector<double> levels = Diagonalized(dense).levels;
  Host<Complex> host(dense);
  const std::array shifts{-100.0, levels[6] + 1e-7, 100.0};
  std::array<double, 3> counts{};
  PPEXSIInertiaCountComplexMatrix(host.plan, host.options, 3, shifts.data(), counts.data(),
                                  &host.info);
  EXPECT_EQ(counts, (std::array<double, 3>{0, 7, order}));
}

TEST(Pexsi, TheDriversFindMu) {
  DenseKPoint dense = pencil(real_symmetric, 2);
  dense.overlap.reset();
  Host<double> host(dense);
  host.options.spin = 1;
  double mu = 0;
  double electrons = 0;
  Interval bracket;
  int counts = 0;
  int rounds = 0;
  PPEXSIDFTDriver(host.plan, host.options, 17, &mu, &electrons, &bracket.low, &bracket.high,
                  &counts, &rounds, &host.info);
  EXPECT_NEAR(host.expect_density(dense, mu, 2), 17, 1e-7);
  EXPECT_NEAR(electrons, 17, 1e-7);
  EXPECT_TRUE(bracket.inside(mu));
  EXPECT_EQ(rounds, 1);
  PPEXSIDFTDriver2(host.plan, &host.options, 11, &mu, &electrons, &counts, &host.info);
  EXPECT_NEAR(host.expect_density(dense, mu, 1), 11, 1e-7);
  EXPECT_TRUE((Interval{host.options.muMin0, host.options.muMax0}.inside(mu)));
}

TEST(Pexsi, EachPointHasItsOwnMu) {
  const DenseKPoint dense = pencil(complex_hermitian, 3);
  Host<Complex> host(dense);
  double mu = world().rank() < 2 ? -0.1 : 0.15;
  double electrons = 0;
  double slope = 0;
  PPEXSICalculateFermiOperatorComplex(host.plan, host.options, mu, 20, &electrons, &slope,
                                      &host.info);
  EXPECT_NEAR(electrons, host.expect_density(dense, mu, 2), 1e-7);
  const double kt = host.options.temperature;
  EXPECT_NEAR(slope, Diagonalized(dense).trace([&](double e) {
    return 0.5 / kt / std::pow(std::cosh((e - mu) / (2 * kt)), 2);
  }),
              1e-2);

  std::array counts{world().min(electrons), world().max(electrons)};
  PPEXSIInterpolateDMComplex(host.plan, &host.options, 29, electrons, counts.data(), &mu,
                             &host.info);
  EXPECT_NEAR(host.expect_density(dense, mu, 2), 29, 1e-7);
}

// ELSI divides by the difference of two counts, unless one is within 1e-10 of the electrons.
TEST(Pexsi, AGapHoldsWholeStates) {
  DenseKPoint dense{DenseMatrix(order, Symmetry::symmetric)};
  for (Index i = 0; i < order; ++i) {
    dense.hamiltonian.set(i, i, i < 10 ? -2 : 2);
    if (i > 0) dense.hamiltonian.set(i, i - 1, 0.3);
  }
  Host<double> host(dense);
  const double mu = world().rank() < 2 ? -0.2 : 0.3;
  double electrons = 0;
  PPEXSICalculateFermiOperatorReal3(host.plan, host.options, 20, &mu, &electrons, &host.info);
  EXPECT_EQ(electrons, 20);
  host.expect_density(dense, mu, 2, 20);
}

TEST(Pexsi, TwoSpinsShareTheElectrons) {
  const std::array spins{pencil(real_symmetric, 7), pencil(real_symmetric, 8)};
  std::array<Host<double>, 2> hosts{Host<double>(spins[0]), Host<double>(spins[1])};
  const int points = world().size() > 2 ? 2 : 1;
  const double mu = world().rank() < 2 ? -0.1 : 0.15;
  std::array<double, 2> own{};
  for (const int s : {0, 1}) {
    hosts[s].options.spin = 1;
    hosts[s].options.nPoints = points;
    PPEXSICalculateFermiOperatorReal3(hosts[s].plan, hosts[s].options, 0, &mu, &own[s],
                                      &hosts[s].info);
  }
  const std::array sums{world().min(own[0] + own[1]), world().max(own[0] + own[1])};
  const double wanted = points == 1 ? 1.001 * sums[0] : 0.75 * sums[0] + 0.25 * sums[1];
  double found = 0;
  for (const int s : {0, 1}) {
    Host<double>& host = hosts[s];
    std::array counts = sums;
    double between = 0;
    PPEXSIInterpolateDMReal(host.plan, &host.options, wanted, own[s], counts.data(), &between,
                            &host.info);
    EXPECT_EQ(host.info, 0);
    EXPECT_EQ(counts, sums);
    EXPECT_NEAR(between, points == 1 ? -0.1 : -0.0375, 1e-12);
    EXPECT_EQ(std::pair(host.options.muMin0, host.options.muMax0),
              std::pair(-0.1, points == 1 ? 10 : 0.15));
    const auto f = [&](double e) {
      const auto at = [&](double level) {
        return 1 / (1 + std::exp((e - level) / host.options.temperature));
      };
      return points == 1 ? 1.001 * at(-0.1) : 0.75 * at(-0.1) + 0.25 * at(0.15);
    };
    std::vector<double> density(host.rows.size());
    double energy = 0;
    PPEXSIRetrieveRealDM(host.plan, density.data(), &energy, &host.info);
    const Diagonalized exact(spins[s]);
    DenseMatrix whole = exact.matrix(f);
    for (Index j = 0; j < order; ++j) {
      for (Index i = 0; i < j; ++i) whole(i, j) = whole(j, i);
    }
    host.expect_values(density, whole, 1e-7);
    EXPECT_NEAR(energy, exact.trace([&](double e) { return e * f(e); }), 1e-6);
    found += exact.trace(f);
  }
  EXPECT_NEAR(found, wanted, 1e-6);

  std::array<double, 2> unset{};
  double between = 0;
  const std::string text = messages_of([&] {
    PPEXSIInterpolateDMReal(hosts[0].plan, &hosts[0].options, wanted, 0, unset.data(), &between,
                            &hosts[0].info);
  });
  EXPECT_NE(text.find("NeVec runs from 0 to 0"), std::string::npos) << text;
}

TEST(Pexsi, TransposesAComplexDensityOnRequest) {
  const DenseKPoint dense = pencil(complex_hermitian, 9);
  Host<Complex> host(dense);
  host.options.transpose = 1;
  PPEXSISymbolicFactorizeComplexUnsymmetricMatrix(host.plan, host.options, nullptr, &host.info);
  double electrons = 0;
  double slope = 0;
  PPEXSICalculateFermiOperatorComplex(host.plan, host.options, 0.1, 20, &electrons, &slope,
                                      &host.info);
  EXPECT_NEAR(electrons, host.expect_density(dense, 0.1, 2), 1e-7);
}

TEST(Pexsi, SeesAChangeOfTheHamiltonianInPlace) {
  DenseKPoint dense = pencil(real_symmetric, 10);
  Host<double> host(dense);
  for (int step = 0; step < 2; ++step) {
    double electrons = 0;
    double slope = 0;
    PPEXSICalculateFermiOperatorReal(host.plan, host.options, 0.1, 20, &electrons, &slope,
                                     &host.info);
    EXPECT_NEAR(electrons, host.expect_density(dense, 0.1, 2), 1e-7);
    for (Index i = 0; i < order; ++i) dense.hamiltonian(i, i) += 0.3;
    std::ranges::copy(host.values_of(dense.hamiltonian), host.hamiltonian().begin());
  }
}

TEST(Pexsi, ANewPlanKeepsTheAnalysis) {
  const auto step = [](const DenseKPoint& dense) {
    return messages_of([&] {
      Host<double> host(dense);
      host.options.verbosity = 2;
      const double mu = 0.05;
      double electrons = 0;
      PPEXSICalculateFermiOperatorReal3(host.plan, host.options, 20, &mu, &electrons, &host.info);
      EXPECT_NEAR(electrons, host.expect_density(dense, mu, 2, 20), 1e-7);
    });
  };
  step(pencil(real_symmetric, 4));
  DenseKPoint next = pencil(real_symmetric, 5);
  EXPECT_NE(step(next).find("the last analysis"), std::string::npos);
  next.hamiltonian.set(order - 1, 0, 0.3);
  EXPECT_NE(step(next).find("a new analysis"), std::string::npos);
}

TEST(Pexsi, FailsByNameOnAllRanks) {
  Host<double> host(pencil(real_symmetric, 6));
  const auto expect_refused = [&](const char* words, const std::function<void()>& call) {
    const std::string text = messages_of(call);
    EXPECT_NE(text.find(words), std::string::npos) << text;
    EXPECT_EQ(host.info, 2);
  };
  double x = 0;
  int steps = 0;
  expect_refused("PPEXSIPlanInitialize: a grid of 3 by 5 does not divide",
                 [&] { EXPECT_EQ(PPEXSIPlanInitialize(MPI_COMM_WORLD, 3, 5, -1, &host.info), 0); });
  expect_refused("no plan", [&] { PPEXSIRetrieveRealDM(0, &x, &x, &host.info); });
  expect_refused("no density", [&] { PPEXSIRetrieveRealDM(host.plan, &x, &x, &host.info); });
  expect_refused("PPEXSIDFTDriver2_Deprecate: this call is not offered", [&] {
    PPEXSIDFTDriver2_Deprecate(host.plan, host.options, 1, &x, &x, &x, &x, &steps, &host.info);
  });
  expect_refused("is impossible", [&] {
    PPEXSIDFTDriver2(host.plan, &host.options, 1e3, &x, &x, &steps, &host.info);
  });
  if (world().rank() == std::min(1, world().size() - 1)) host.rows.back() = 0;
  expect_refused("rowindLocal holds 0", [&] { host.load(); });
  expect_refused("no matrix", [&] {
    PPEXSIDFTDriver2(host.plan, &host.options, 8, &x, &x, &steps, &host.info);
  });
}

}  // namespace starinv::test
