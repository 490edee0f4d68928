#include "support/diagonalized.hpp"

#include "kernels/dense.hpp"
#include "sparse/columns.hpp"

extern "C" void zhegv_(const int*, const char*, const char*, const int*, starinv::Complex*,
                       const int*, starinv::Complex*, const int*, double*, starinv::Complex*,
                       const int*, double*, int*, std::size_t, std::size_t);

namespace starinv::test {
namespace {

DenseMatrix overlap_of(const DenseKPoint& k_point) {
  if (k_point.overlap) return *k_point.overlap;
  DenseMatrix identity(k_point.hamiltonian.n);
  for (Index i = 0; i < identity.n; ++i) identity(i, i) = 1;
  return identity;
}

/// Of the lower triangles of H and S.
Offset positions_of(const DenseKPoint& k_point) {
  const DenseMatrix s = overlap_of(k_point);
  Offset positions = 0;
  for (Index j = 0; j < s.n; ++j) {
    for (Index i = j; i < s.n; ++i) positions += s(i, j) != 0.0 || k_point.hamiltonian(i, j) != 0.0;
  }
  return positions;
}

double trace_of_product(const DenseMatrix& a, const DenseMatrix& hermitian) {
  double sum = 0;
  for (std::size_t e = 0; e < a.values.size(); ++e)
    sum += (a.values[e] * std::conj(hermitian.values[e])).real();
  return sum;
}

double filled_part(double level, double mu, double temperature) {
  return (1 - std::tanh((level - mu) / (2 * temperature))) / 2;
}

template <class T>
testing::AssertionResult within(const Matrix<T>& a, const DenseMatrix& oracle, double error) {
  double largest = 0;
  for_each_entry(a.pattern, [&](Offset e, Index i, Index j) {
    largest = std::max(largest, std::abs(a.values[e] - oracle(i, j)));
  });
  if (largest <= error && std::all_of(a.values.begin(), a.values.end(), is_finite<T>))
    return testing::AssertionSuccess();
  return testing::AssertionFailure() << "an entry is off by " << largest << ", above " << error;
}

}  // namespace

Diagonalized::Diagonalized(const DenseKPoint& k_point)
    : levels(k_point.hamiltonian.n), vectors_(k_point.hamiltonian) {
  const SerialBlas serial;
  DenseMatrix s = overlap_of(k_point);
  const int kind = 1;
  const int size = 64 * s.n;
  std::vector<Complex> work(size);
  std::vector<double> real_work(size);
  int status = 0;
  zhegv_(&kind, "V", "L", &s.n, vectors_.values.data(), &s.n, s.values.data(), &s.n, levels.data(),
         work.data(), &size, real_work.data(), &status, 1, 1);
  EXPECT_EQ(status, 0);
}

DenseMatrix Diagonalized::matrix(const std::function<double(double)>& g) const {
  DenseMatrix sum(vectors_.n);
  for (Index k = 0; k < sum.n; ++k) {
    const double value = g(levels[k]);
    for (Index j = 0; j < sum.n; ++j) {
      const Complex factor = value * std::conj(vectors_(j, k));
      for (Index i = j; i < sum.n; ++i) sum(i, j) += vectors_(i, k) * factor;
    }
  }
  return sum;
}

double Diagonalized::trace(const std::function<double(double)>& g) const {
  double sum = 0;
  for (const double level : levels) sum += g(level);
  return sum;
}

template <class T>
void expect_matches(const Density<T>& result, const std::vector<DenseKPoint>& k_points,
                    const DensityOptions& options) {
  const double kt = options.temperature;
  const double g = options.spin_degeneracy;
  const auto part = [&](double e) { return filled_part(e, result.mu, kt); };
  const auto occupation = [&](double e) { return g * part(e); };
  const auto energy = [&](double e) { return e * occupation(e); };
  const auto free_energy = [&](double e) {
    const auto mixing = [](double p) { return p > 0 ? p * std::log(p) : 0; };
    return energy(e) + g * kt * (mixing(part(e)) + mixing(1 - part(e)));
  };
  const auto potential = [&](double e) { return free_energy(e) - result.mu * occupation(e); };
  const DensityStatistics& statistics = result.statistics;
  const double error = g * options.tolerance;
  const double unit = std::abs(result.mu) + std::max(kt, result.mu - statistics.lowest);
  ASSERT_EQ(result.density.size(), k_points.size());
  ASSERT_EQ(result.energy_density.size(), k_points.size());
  ASSERT_EQ(result.free_energy_density.size(), options.free_energy_density ? k_points.size() : 0);
  Density<T> exact;
  double states = 0;
  double trace = 0;
  for (std::size_t k = 0; k < k_points.size(); ++k) {
    const Diagonalized dense(k_points[k]);
    const double weight = k_points[k].weight;
    EXPECT_LT(statistics.lowest, dense.levels.front());
    EXPECT_GT(statistics.highest, dense.levels.back());
    // An error in the occupations reaches D through inv(S).
    const double size = dense.matrix([](double) { return 1; }).largest();
    EXPECT_TRUE(within(result.density[k], dense.matrix(occupation), error * size));
    EXPECT_TRUE(within(result.energy_density[k], dense.matrix(energy), error * size * unit));
    if (options.free_energy_density) {
      EXPECT_TRUE(
          within(result.free_energy_density[k], dense.matrix(potential), error * size * unit));
    }
    exact.electrons_slope +=
        weight * dense.trace([&](double e) { return occupation(e) * (1 - part(e)) / kt; });
    EXPECT_EQ(world().sum<Offset>(std::ssize(result.density[k].values)), positions_of(k_points[k]));
    trace += weight *
             trace_of_product(densify(result.density[k].view(), world()), overlap_of(k_points[k]));
    states += weight * count(dense.levels);
    exact.electrons += weight * dense.trace(occupation);
    exact.band_energy += weight * dense.trace(energy);
    exact.free_energy += weight * dense.trace(free_energy);
  }
  EXPECT_NEAR(result.electrons, trace, 1e-11 * states);
  EXPECT_NEAR(result.electrons, exact.electrons, error * states);
  EXPECT_NEAR(result.band_energy, exact.band_energy, error * states * unit);
  EXPECT_NEAR(result.free_energy, exact.free_energy, error * states * unit);
  // The poles for a given μ are not fitted for its neighbours.
  EXPECT_NEAR(
      result.electrons_slope, exact.electrons_slope,
      (options.electrons ? 1e-4 : 1e-2) * exact.electrons_slope + 1e3 * error * states / kt);
  if (!options.electrons) return;
  const double slack = std::max(options.tolerance * *options.electrons, 1e-11 * states);
  EXPECT_NEAR(trace, *options.electrons, slack);
  EXPECT_NEAR(exact.electrons, *options.electrons, slack);
}

void expect_energy_within_tolerance(const Density<double>& result, const DenseKPoint& k_point,
                                    const DensityOptions& options) {
  const auto energy = [&](double e) {
    return options.spin_degeneracy * e * filled_part(e, result.mu, options.temperature);
  };
  const Diagonalized dense(k_point);
  const double exact = dense.trace(energy);
  const double error =
      options.tolerance * dense.trace([&](double e) { return std::abs(energy(e)); });
  const auto trace_with = [](const Matrix<double>& a, const DenseMatrix& b) {
    return trace_of_product(densify(a.view(), world()), b);
  };
  EXPECT_NEAR(trace_with(result.density[0], k_point.hamiltonian), exact, error);
  EXPECT_NEAR(trace_with(result.energy_density[0], overlap_of(k_point)), exact, error);
  EXPECT_NEAR(result.band_energy, exact, error);
}

template void expect_matches(const Density<double>&, const std::vector<DenseKPoint>&,
                             const DensityOptions&);
template void expect_matches(const Density<Complex>&, const std::vector<DenseKPoint>&,
                             const DensityOptions&);

}  // namespace starinv::test
