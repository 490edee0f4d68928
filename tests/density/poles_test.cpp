#include "density/poles.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <random>

#include "support/world.hpp"

namespace starinv::test {
namespace {

using Exact = long double (*)(long double);

long double exact_fermi(long double x) { return (1 - std::tanh(x / 2)) / 2; }
long double exact_energy(long double x) { return x * exact_fermi(x); }
long double exact_free_energy(long double x) { return x < -50 ? x : -std::log(1 + std::exp(-x)); }

/// The largest error of the sum at the ends and at random points of every scale.
double sampled_error(const Poles& poles, const PoleWeights& fit, const PoleOptions& options,
                     Exact exact, double shift) {
  std::mt19937 random(7);
  std::uniform_real_distribution<double> spread(std::asinh(options.lowest / 5),
                                                std::asinh(options.highest / 5));
  long double largest = 0;
  for (int i = 0; i < 2000; ++i) {
    const double x = i == 0   ? options.lowest
                     : i == 1 ? options.highest
                              : 5 * std::sinh(spread(random));
    long double sum = 0;
    for (int k = 0; k < count(fit.weights); ++k) {
      sum += 2 * (fit.weights[k] / (x - poles.positions()[k])).real();
    }
    largest = std::max(largest, std::abs(sum - exact(x - shift)));
  }
  return static_cast<double>(largest);
}

void expect_served(const Poles& poles, const PoleOptions& options, double (*function)(double),
                   Exact exact) {
  for (const double part : {0.0, -1.0, 0.37, 0.9}) {
    const double shift = part * options.shift_range;
    const PoleWeights fit = poles.fit([&](double x) { return function(x - shift); });
    const double size = std::max(1.0, std::abs(function(options.lowest - shift)));
    const double error = sampled_error(poles, fit, options, exact, shift);
    EXPECT_LE(error, options.tolerance * size) << "shift " << shift;
    EXPECT_LE(error, 1.1 * fit.error + 1e-15 * (size + fit.amplification));
    EXPECT_LE(fit.amplification, 1e3 * size);
    if (options.shift_range == 0) break;
  }
}

/// Returns the number of pairs.
int expect_accurate(const PoleOptions& options) {
  SCOPED_TRACE(testing::Message() << options.lowest << " to " << options.highest << " within "
                                  << options.tolerance << ", range " << options.shift_range);
  const Poles poles(options);
  for (const Complex z : poles.positions()) EXPECT_GE(z.imag(), 1);
  expect_served(poles, options, fermi, exact_fermi);
  if (options.energies) {
    expect_served(poles, options, fermi_energy, exact_energy);
    expect_served(poles, options, fermi_free_energy, exact_free_energy);
  }
  return count(poles.positions());
}

}  // namespace

TEST(Poles, AWideSpectrumNeedsFewPairs) {
  EXPECT_LE(expect_accurate({.lowest = -5e4, .highest = 5e4}), 24);
  EXPECT_LE(expect_accurate({.lowest = -5e4, .highest = 5e4, .energies = true}), 26);
  EXPECT_LE(expect_accurate({.lowest = -50, .highest = 1e5}), 10);
}

TEST(Poles, ThirtyPairsServeShiftsOfMu) {
  EXPECT_LE(expect_accurate({.lowest = -1e3, .highest = 1e5, .energies = true, .shift_range = 2}),
            30);
}

// The best approximation of the occupation alone has about 18 pairs here.
TEST(Poles, AMetalTakesLittleMoreThanTheBestApproximation) {
  PoleOptions options{.lowest = -4e3, .highest = 4e3, .energies = true};
  EXPECT_LE(expect_accurate(options), 20);
  options.shift_range = 0.25;
  EXPECT_LE(expect_accurate(options), 23);
}

TEST(Poles, TheNearestIsTheFirstMatsubaraPole) {
  const Poles poles({.lowest = -300, .highest = 1e3, .tolerance = 1e-11});
  EXPECT_LT(std::abs(poles.positions()[0] - Complex(0, std::numbers::pi)), 1e-5);
  EXPECT_LT(std::abs(poles.fit(fermi).weights[0] + 1.0), 1e-4);
}

TEST(Poles, ReachTightTolerancesOnVeryWideSpectra) {
  expect_accurate({.lowest = -5e6, .highest = 5e6, .tolerance = 1e-13, .energies = true});
  expect_accurate({.lowest = -1e7, .highest = 3, .tolerance = 1e-13, .energies = true});
  expect_accurate({.lowest = -1.49e4,
                   .highest = 546,
                   .tolerance = 1e-13,
                   .energies = true,
                   .shift_range = 0.1});
}

TEST(Poles, ServeFullEmptyAndSingleLevels) {
  EXPECT_EQ(expect_accurate({.lowest = -1e5, .highest = -100}), 1);
  EXPECT_EQ(expect_accurate({.lowest = 1e3, .highest = 1e7, .energies = true}), 1);
  for (const double level : {-1e9, -3.0, 0.0, 2.0}) {
    expect_accurate({.lowest = level, .highest = level, .energies = true, .shift_range = 1});
  }
}

TEST(Poles, ServeRandomIntervals) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> unit;
  for (int trial = 0; trial < 16; ++trial) {
    const double width = std::pow(10, 7 * unit(random));
    const double below = std::pow(width, unit(random)) - 2;
    const double lowest = trial % 2 == 0 ? -below : below - width;
    expect_accurate({.lowest = lowest,
                     .highest = lowest + width,
                     .tolerance = std::pow(10, -3 - 8 * unit(random)),
                     .energies = trial % 3 != 0,
                     .shift_range = trial % 4 < 2 ? 0 : 3 * unit(random)});
  }
}

TEST(Poles, AFitOwnsUpToAFunctionThatIsNotServed) {
  const PoleOptions options{.lowest = -1e3, .highest = 1e3};
  const Poles poles(options);
  const PoleWeights fit = poles.fit([](double x) { return fermi(x - 30); });
  EXPECT_GT(fit.error, 1e-3);
  EXPECT_NEAR(fit.error / sampled_error(poles, fit, options, exact_fermi, 30), 1, 0.05);
}

TEST(Poles, RefuseWhatCannotBeDone) {
  const auto refused = [](ErrorKind kind, const char* words, const PoleOptions& options) {
    return fails_with(kind, words, [&] { return Poles(options); });
  };
  const double nan = std::numeric_limits<double>::quiet_NaN();
  EXPECT_TRUE(refused(ErrorKind::input, "spectrum", {.lowest = 1, .highest = -1}));
  EXPECT_TRUE(refused(ErrorKind::input, "spectrum", {.lowest = nan}));
  EXPECT_TRUE(refused(ErrorKind::input, "tolerance", {.tolerance = 0}));
  EXPECT_TRUE(refused(ErrorKind::input, "range of shifts", {.shift_range = 6}));
  EXPECT_TRUE(refused(ErrorKind::numerical, "reaches only",
                      {.lowest = -100, .highest = 100, .tolerance = 1e-16}));
}

}  // namespace starinv::test
