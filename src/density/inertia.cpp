#include "density/inertia.hpp"

#include <limits>

#include "base/fail.hpp"
#include "factor/factorize.hpp"

namespace starinv {
namespace {

constexpr int most_nudges = 6;
constexpr int most_widenings = 30;
constexpr int most_refinements = 200;

/// Empty if the matrix is singular. Collective over the group.
template <class T>
std::optional<Inertia> inertia_of(const Pencil<T>& pencil, std::span<const T> values) {
  try {
    return pencil.analysis->comm().together([&] {
      return factorize(pencil.analysis, pencil.view(values), Purpose::inertia)->determinant.inertia;
    });
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::numerical) throw;
    return std::nullopt;
  }
}

struct SpectrumGuess {
  /// Of H(i,i) / S(i,i). These are Rayleigh quotients, so the spectrum reaches at least as far.
  Interval diagonal{std::numeric_limits<double>::max(), std::numeric_limits<double>::lowest()};
  double coupling = 0;  ///< The largest |H(i,j) - S(i,j) H(j,j) / S(j,j)| / √(S(i,i) S(j,j)).
};

template <class T>
void extend(SpectrumGuess& guess, const Pencil<T>& pencil) {
  const Pair<T>& pair = pencil.lower;
  std::vector<double> norms = large_vector<double>(pencil.n());
  for_each_entry(pair.pattern, [&](Offset e, Index i, Index j) {
    if (i == j) norms[j] = std::sqrt(std::real(pair.overlap[e]));
  });
  pencil.analysis->comm().reduce(Comm::Op::sum, std::span(norms));
  double quotient = 0;  // Each column starts with its diagonal entry.
  for_each_entry(pair.pattern, [&](Offset e, Index i, Index j) {
    if (i == j) {
      quotient = std::real(pair.hamiltonian[e]) / std::real(pair.overlap[e]);
      guess.diagonal = {std::min(guess.diagonal.low, quotient),
                        std::max(guess.diagonal.high, quotient)};
    }
    const double coupling = magnitude(pair.hamiltonian[e] - quotient * pair.overlap[e]);
    guess.coupling = std::max(guess.coupling, coupling / (norms[i] * norms[j]));
  });
}

/// Doubles at first, and then grows ever faster.
double widening(int times) { return 1.07 * std::exp2(times + times * times / 16); }

}  // namespace

template <class T>
void StateCounter<T>::require_definite_overlaps() {
  for (Index k = 0; k < count(context_.pencils); ++k) {
    const Pencil<T>& pencil = context_.pencils[k];
    if (pencil.identity) continue;
    ++factorizations_;
    if (!context_.groups.takes(k, count(context_.pencils))) continue;
    const std::optional<Inertia> inertia = inertia_of<T>(pencil, pencil.lower.overlap);
    if (inertia && inertia->negative == 0) continue;
    fail(ErrorKind::input, "the overlap matrix{} is not positive definite: {}",
         context_.pencils.size() > 1 ? fmt::format(" of k-point {}", k + 1) : "",
         inertia ? fmt::format("{} of its {} eigenvalues {} negative", inertia->negative,
                               pencil.n(), inertia->negative == 1 ? "is" : "are")
                 : "it is singular to working precision");
  }
  context_.groups.world().agree();
}

/// A shift that hits an eigenvalue moves by a small part of kT.
template <class T>
Index StateCounter<T>::levels_below(const Pencil<T>& pencil, double shift) const {
  double nudge = std::max(1e-4 * context_.options.temperature, 1e-12 * std::abs(shift));
  for (int nudges = 0; nudges <= most_nudges; ++nudges, nudge *= -5) {
    const std::vector<T> values = pencil.lower.minus(nudges == 0 ? shift : shift + nudge);
    if (const auto inertia = inertia_of<T>(pencil, values)) return inertia->negative;
  }
  fail(ErrorKind::numerical,
       "H - zS is singular to working precision for all z near {}: the temperature is too low for "
       "the size of H, or the overlap matrix is nearly singular",
       shift);
}

template <class T>
auto StateCounter<T>::states_around(const std::vector<double>& shifts) -> std::vector<States> {
  const Index jobs = count(context_.pencils) * count(shifts);
  std::vector<Offset> levels(jobs, 0);
  context_.groups.own().together([&] {
    for (Index job = 0; job < jobs; ++job) {
      if (context_.groups.takes(job, jobs))
        levels[job] =
            levels_below(context_.pencils[job / count(shifts)], shifts[job % count(shifts)]);
    }
  });
  context_.groups.sum(levels);
  factorizations_ += jobs;
  std::vector<States> states(shifts.size());
  for (Index job = 0; job < jobs; ++job) {
    const Pencil<T>& pencil = context_.pencils[job / count(shifts)];
    const double each = context_.options.spin_degeneracy * pencil.weight;
    states[job % count(shifts)].below += each * static_cast<double>(levels[job]);
    states[job % count(shifts)].above += each * static_cast<double>(pencil.n() - levels[job]);
  }
  return states;
}

template <class T>
Interval StateCounter<T>::spectrum(Widenings& widenings) {
  const Comm& world = context_.groups.world();
  SpectrumGuess guess;
  context_.groups.own().together([&] {
    for (const Pencil<T>& pencil : context_.pencils) extend(guess, pencil);
  });
  const Interval inner{world.min(guess.diagonal.low), world.max(guess.diagonal.high)};
  const double step = std::max({world.max(guess.coupling), inner.width() / 64,
                                1e-9 * std::abs(inner.low), 1e-9 * context_.options.temperature});
  std::array<double, 2> bounds{};
  for (const int side : {0, 1}) {
    for (int& times = widenings[side];; ++times) {
      const double margin = step * widening(times);
      bounds[side] = side == 0 ? inner.low - margin : inner.high + margin;
      if (times > most_widenings || !is_finite(bounds[side]))
        fail(ErrorKind::numerical, "no bound of the spectrum was found up to {:g}", bounds[side]);
      const States states = states_around({bounds[side]})[0];
      if ((side == 0 ? states.below : states.above) == 0) break;
    }
  }
  return {bounds[0], bounds[1]};
}

template <class T>
void StateCounter<T>::count_into(Staircase& staircase, std::vector<double> shifts) {
  context_.groups.world().broadcast(shifts);
  const std::vector<States> states = states_around(shifts);
  for (Index i = 0; i < count(shifts); ++i) staircase.add(shifts[i], states[i].below);
}

template <class T>
FoundMu StateCounter<T>::find_mu(Interval spectrum) {
  const double kt = context_.options.temperature;
  const double reach = reach_for(spectrum, kt);
  const double electrons = context_.options.electrons.value_or(0);
  Staircase staircase(spectrum, context_.capacity(), electrons, kt);
  const auto within = [&](double mu, double part) {
    const Interval excess = staircase.excess(mu);
    return std::max(-excess.low, excess.high) <=
           part * context_.options.tolerance * std::max(electrons, 1e-6 * context_.capacity());
  };
  // Rank 0 decides, in case processors round differently.
  const auto agreed = [&](auto value) {
    context_.groups.world().broadcast_value(value);
    return value;
  };
  if (const std::optional<double> guess = context_.options.mu) {
    for (const double distance : {32 * kt, 4 * kt}) {
      count_into(staircase, {*guess - distance, *guess + distance});
      if (agreed(within(*guess, 0.05))) return {*guess};
    }
  }
  const int at_once = (context_.groups.groups() - 1) / count(context_.pencils) + 1;
  for (int refinement = 0;; ++refinement) {
    const Interval bracket = staircase.bracket();
    const double mu = bracket.middle();
    const std::vector<double> shifts = staircase.next_shifts(mu, at_once);
    if (agreed(bracket.width() <= 1.9 * reach * kt || within(mu, 1e-3) || shifts.empty() ||
               refinement == most_refinements)) {
      const double rise = std::min(staircase.excess(mu + kt).low, -staircase.excess(mu - kt).high);
      return agreed(FoundMu{mu, within(mu, 0.05) ? 0 : reach,
                            rise > 10 * context_.options.tolerance * context_.capacity()});
    }
    count_into(staircase, shifts);
  }
}

/// Counts the electrons with |ε| above ever smaller sizes.
template <class T>
Filling StateCounter<T>::filling(Interval& spectrum, double mu) {
  const Comm& world = context_.groups.world();
  const double electrons =
      context_.options.electrons ? *context_.options.electrons : states_below(mu);
  const double kt = context_.options.temperature;
  const double least = std::max(-mu, kt);
  const double top = std::min(mu, spectrum.high);
  const auto holds_all = [&](double states) {
    return std::abs(states - electrons) <= 1e-14 * states;
  };
  Filling filling{electrons, least};
  double counted = 0;   // The part of the electrons whose energies are in `filling`.
  double ceiling = mu;  // If it is below μ, so are all electrons.
  for (double size = std::max(-spectrum.low, top) / 2;
       !world.any(electrons == 0 || size <= std::max(least, filling.energy / 2) ||
                  !has_far_states(spectrum, filling));
       size /= counted > 0 ? 2 : 4) {
    double beyond = -size > spectrum.low ? states_below(-size) : 0;
    if (beyond == 0) spectrum.low = std::max(spectrum.low, -size);
    if (size < top) {
      const double below = states_below(size);
      if (holds_all(below)) ceiling = size;
      beyond += holds_all(below) ? 0 : std::max(0.0, electrons - below);
    }
    const double part = std::clamp(beyond / electrons, counted, 1.0);
    filling.energy += (part - counted) * (size - least);
    counted = part;
  }
  const double nearer = range_of_mu({ceiling, ceiling}, kt).high;
  if (world.any(ceiling < mu && 2 * nearer < mu) &&
      holds_all(states_below(range_of_mu({mu, mu}, kt).high)))
    filling.nearer_mu = nearer;
  return filling;
}

template class StateCounter<double>;
template class StateCounter<Complex>;

}  // namespace starinv
