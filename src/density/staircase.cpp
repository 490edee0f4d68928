#include "density/staircase.hpp"

#include <algorithm>
#include <cmath>

#include "base/scalar.hpp"
#include "density/poles.hpp"

namespace starinv {
namespace {

constexpr double narrowest_bin = 1 / 64.;  // In kT.

/// Cuts miss the middle of a bin, since symmetric spectra make H - σS singular there.
constexpr double off_centre = 0.0137;

}  // namespace

double bisect(Interval interval, const std::function<bool(double)>& holds) {
  for (int step = 0; step < std::numeric_limits<double>::digits - 1; ++step)
    (holds(interval.middle()) ? interval.high : interval.low) = interval.middle();
  return interval.middle();
}

Staircase::Staircase(const Counts& counts, double electrons, double temperature)
    : electrons_(electrons), temperature_(temperature) {
  const Count all = counts.rbegin()->second;
  Count below;
  for (auto low = counts.begin(), high = std::next(low); high != counts.end(); low = high++) {
    const Count next{std::clamp(high->second.states, below.states, all.states),
                     std::clamp(high->second.levels, below.levels, all.levels)};
    bins_.push_back({{low->first, high->first},
                     {next.states - below.states, next.levels - below.levels},
                     next.states});
    below = next;
  }
}

/// Holes and electrons are summed apart from the whole states, so that their tails still balance
/// deep in a gap.
double Staircase::excess_with(double mu, Edges edges) const {
  double filled = 0;
  double tails = 0;
  for (const Bin& bin : bins_) {
    const double x = ((edges == Edges::lower ? bin.edges.low : bin.edges.high) - mu) / temperature_;
    if (x < 0) filled = bin.filled;
    tails += bin.held.states * (x < 0 ? -fermi(-x) : fermi(x));
  }
  const bool whole = std::abs(filled - electrons_) <= count_rounding * electrons_;
  return whole ? tails : filled - electrons_ + tails;
}

Interval Staircase::excess(double mu) const {
  return {excess_with(mu, Edges::upper), excess_with(mu, Edges::lower)};
}

Interval Staircase::bracket() const {
  const Interval all = range_of_mu({bins_[0].edges.low, bins_.back().edges.high}, temperature_);
  const double low = bisect(all, [&](double mu) { return excess_with(mu, Edges::lower) >= 0; });
  return {low,
          std::max(low, bisect(all, [&](double mu) { return excess_with(mu, Edges::upper) > 0; }))};
}

/// The free energy is the integral of the occupation.
double Staircase::spread_excess(double mu) const {
  double sum = -electrons_;
  for (const Bin& bin : bins_) {
    const Interval x{(bin.edges.low - mu) / temperature_, (bin.edges.high - mu) / temperature_};
    const double mean = x.width() < narrowest_bin
                            ? fermi(x.middle())
                            : (fermi_free_energy(x.high) - fermi_free_energy(x.low)) / x.width();
    sum += bin.held.states * mean;
  }
  return sum;
}

/// Its part of the width of the excess. 1 - f(x) = f(-x) keeps the digits of the holes.
double Staircase::doubt(const Bin& bin, double mu) const {
  const double low = (bin.edges.low - mu) / temperature_;
  const double high = (bin.edges.high - mu) / temperature_;
  return bin.held.states * (high < 0 ? fermi(-high) - fermi(-low) : fermi(low) - fermi(high));
}

/// Levels that are degenerate or crowded average out less than their number says. They show
/// themselves by making their bin's density unlike its neighbours'.
LikelyMu Staircase::likely() const {
  const double mu = bisect(bracket(), [&](double at) { return spread_excess(at) > 0; });
  const auto density = [&](int b) { return bins_[b].held.states / bins_[b].edges.width(); };
  double variance = 0;
  for (int b = 0; b < count(bins_); ++b) {
    if (bins_[b].held.states == 0) continue;
    double roughness = 1 / std::sqrt(std::max(bins_[b].held.levels, 1.0));
    for (const int other : {b - 1, b + 1}) {
      const double beside = other >= 0 && other < count(bins_) ? density(other) : 0;
      roughness = std::max(roughness, std::abs(density(b) - beside) / (density(b) + beside));
    }
    variance += std::pow(roughness * doubt(bins_[b], mu), 2);
  }
  const double slope =
      std::min(spread_excess(mu + temperature_ / 4), -spread_excess(mu - temperature_ / 4)) * 4;
  return {mu, slope > 0 ? std::sqrt(variance) / slope : HUGE_VAL, slope};
}

/// In a bin that holds μ, a little beyond μ as seen from the nearer edge, so that μ probably ends
/// up in the smaller part. In one beside μ, where the occupation has fallen off.
double Staircase::aimed_cut(int bin, double mu) const {
  const Interval edges = bins_[bin].edges;
  const bool upwards = mu < edges.middle();
  const double near = upwards ? edges.low : edges.high;
  double step = std::abs(mu - near);
  if (edges.inside(mu)) {
    step += std::max(0.1 * step, temperature_);
  } else {
    const int towards_mu = std::clamp(bin + (upwards ? -1 : 1), 0, count(bins_) - 1);
    step = bins_[towards_mu].held.states > 0 ? 1.5 * temperature_ + step : HUGE_VAL;
  }
  return near + (upwards ? 1 : -1) * std::min(step, edges.width() / 2) * (1 + off_centre);
}

std::vector<double> Staircase::next_shifts(double mu, int most, bool aim) const {
  struct Candidate {
    int bin;
    double doubt;
    int cuts = 0;
  };
  std::vector<Candidate> candidates;
  for (int b = 0; b < count(bins_); ++b) {
    const double part = doubt(bins_[b], mu);
    if (part > 0 && bins_[b].edges.width() > narrowest_bin * temperature_)
      candidates.push_back({b, part});
  }
  for (int cut = 0; cut < most && !candidates.empty(); ++cut) {
    ++std::ranges::max_element(candidates, {}, [](const Candidate& candidate) {
        return candidate.doubt / (candidate.cuts + 1);
      })->cuts;
  }
  std::vector<double> shifts;
  for (auto [bin, part, cuts] : candidates) {
    const Interval edges = bins_[bin].edges;
    if (aim && cuts > 0 && edges.width() > 4 * cuts * temperature_) {
      shifts.push_back(aimed_cut(bin, mu));
      --cuts;
    }
    for (int cut = 1; cut <= cuts; ++cut)
      shifts.push_back(edges.low + edges.width() * (cut - off_centre) / (cuts + 1));
  }
  return shifts;
}

}  // namespace starinv
