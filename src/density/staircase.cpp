#include "density/staircase.hpp"

#include <algorithm>
#include <cmath>

#include "density/poles.hpp"

namespace starinv {
namespace {

constexpr double narrowest_bin = 1 / 64.;  // In kT.

/// Cuts miss the middle of a bin, since symmetric spectra make H - σS singular there.
constexpr double off_centre = 0.0137;

struct Bin {
  Interval edges;
  double doubt = 0;  ///< Its part of the width of the excess.
  int cuts = 0;
};

}  // namespace

double bisect(Interval interval, const std::function<bool(double)>& holds) {
  for (int step = 0; step < 52; ++step)
    (holds(interval.middle()) ? interval.high : interval.low) = interval.middle();
  return interval.middle();
}

Staircase::Staircase(Interval spectrum, double capacity, double electrons, double temperature)
    : below_{{spectrum.low, 0}, {spectrum.high, capacity}},
      electrons_(electrons),
      temperature_(temperature) {}

void Staircase::add(double shift, double states) {
  const auto above = below_.lower_bound(shift);
  if (above == below_.begin() || above == below_.end()) return;
  below_.emplace(shift, std::clamp(states, std::prev(above)->second, above->second));
}

/// Holes and electrons are summed apart from the whole states, so that their tails still balance
/// deep in a gap.
double Staircase::excess_with(double mu, Edges edges) const {
  double filled = 0;
  double tails = 0;
  for (auto low = below_.begin(), high = std::next(low); high != below_.end(); low = high++) {
    const double x = ((edges == Edges::lower ? low : high)->first - mu) / temperature_;
    if (x < 0) filled = high->second;
    tails += (high->second - low->second) * (x < 0 ? -fermi(-x) : fermi(x));
  }
  const bool whole = std::abs(filled - electrons_) <= 1e-14 * electrons_;
  return whole ? tails : filled - electrons_ + tails;
}

Interval Staircase::excess(double mu) const {
  return {excess_with(mu, Edges::upper), excess_with(mu, Edges::lower)};
}

Interval Staircase::bracket() const {
  const Interval all = range_of_mu({below_.begin()->first, below_.rbegin()->first}, temperature_);
  const double low = bisect(all, [&](double mu) { return excess_with(mu, Edges::lower) >= 0; });
  return {low,
          std::max(low, bisect(all, [&](double mu) { return excess_with(mu, Edges::upper) > 0; }))};
}

std::vector<double> Staircase::next_shifts(double mu, int most) const {
  const auto occupation = [&](double energy) { return fermi((energy - mu) / temperature_); };
  std::vector<Bin> bins;
  for (auto low = below_.begin(), high = std::next(low); high != below_.end(); low = high++) {
    // 1 - f(x) = f(-x) keeps the digits of the holes.
    const double change = high->first < mu
                              ? occupation(2 * mu - high->first) - occupation(2 * mu - low->first)
                              : occupation(low->first) - occupation(high->first);
    const Bin bin{{low->first, high->first}, (high->second - low->second) * change};
    if (bin.doubt > 0 && bin.edges.width() > narrowest_bin * temperature_) bins.push_back(bin);
  }
  for (int cut = 0; cut < most && !bins.empty(); ++cut) {
    ++std::max_element(bins.begin(), bins.end(), [](const Bin& a, const Bin& b) {
        return a.doubt / (a.cuts + 1) < b.doubt / (b.cuts + 1);
      })->cuts;
  }
  std::vector<double> shifts;
  for (const Bin& bin : bins) {
    for (int cut = 1; cut <= bin.cuts; ++cut)
      shifts.push_back(bin.edges.low + bin.edges.width() * (cut + off_centre) / (bin.cuts + 1));
  }
  return shifts;
}

}  // namespace starinv
