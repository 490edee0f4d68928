#include "density/round.hpp"

#include <numeric>

#include "base/fail.hpp"
#include "density/batch_size.hpp"
#include "density/sums.hpp"
#include "factor/factorize.hpp"
#include "runtime/statistics/tally.hpp"
#include "state/trust.hpp"

namespace starinv {
namespace {

/// The largest row error of skipping, as a share of the error of the poles' fit. The entries of D
/// have erred by up to twice the worst pole's row error.
constexpr double skipping_share = 0.5;
/// The row error has been 10 to 100 times the largest term that is skipped. It grows with the
/// condition of S, and the worst of many rows is worse.
double negligible_for(double row_error, double condition, Index n) {
  return row_error / std::max({200.0, 10 * condition, 2.5 * std::sqrt(n)});
}

void record(const InverseState<Complex>& inverse, DensityStatistics& statistics) {
  const Check& check = inverse.check;
  Check& worst = statistics.check;
  worst = {std::max(worst.trace_error, check.trace_error),
           std::max(worst.row_error, check.row_error), worst.seconds + check.seconds, 0,
           std::max(worst.measured_error, check.measured_error)};
  accumulate(statistics.factor, inverse.factor_statistics);
  accumulate(statistics.invert, inverse.statistics);
}

}  // namespace

template <class T>
Round<T>::Round(const Context<T>& context, const Expansion& expansion, double mu,
                DensityStatistics& statistics)
    : context_(context),
      expansion_(expansion),
      mu_(mu),
      statistics_(statistics),
      traces_(expansion.poles().size()),
      density_(context.pencils.size()),
      energy_(context.pencils.size()),
      free_energy_(context.pencils.size()) {
  const PoleGroups& groups = context.groups;
  const std::span<const Pencil<T>> pencils = context.pencils;
  const std::vector<int> at_once = groups.team().together([&] { return batch_sizes(); });
  try {
    groups.own().together([&] {
      for (Index k = 0; k < count(pencils); ++k) run(k, at_once[k]);
    });
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::numerical) throw;
    const bool overlap = !std::ranges::all_of(pencils, &Pencil<T>::identity);
    fail(error.kind(), "{}the temperature is too low for the size of H; for a pole's {}, {}",
         overlap ? "the overlap matrix is nearly singular, or " : "", overlap ? "H - zS" : "H - zI",
         error.what());
  }
  empty_shelf();
  groups.world().reduce(Comm::Op::sum, std::span(traces_));
  statistics.poles = count(traces_);
  statistics.factorizations += count(traces_) * count(pencils);
  ++statistics.rounds;
}

template <class T>
std::vector<int> Round<T>::batch_sizes() const {
  const std::size_t sums = expansion_.nodes().size() * (1 + int{context_.options.energy_density} +
                                                        int{context_.options.free_energy_density});
  double reserved = 0;
  for (const Pencil<T>& pencil : context_.pencils)
    reserved += static_cast<double>(sums * pencil.lower.overlap.size() * sizeof(T));
  std::vector<int> sizes;
  for (const Pencil<T>& pencil : context_.pencils) {
    sizes.push_back(poles_at_once(*pencil.analysis, pencil.shifted_symmetry(), reserved,
                                  context_.groups.team()));
  }
  return sizes;
}

template <class T>
void Round<T>::run(Index k, int at_once) {
  const int poles = count(traces_);
  const Offset jobs = Offset{poles} * count(context_.pencils);
  // The farthest poles decay most. They come first, and the groups share them evenly.
  const int groups = context_.groups.groups();
  std::vector<int> dealt(poles);
  std::iota(dealt.rbegin(), dealt.rend(), 0);
  std::ranges::stable_sort(dealt, {}, [=](int p) { return p % groups; });
  std::vector<int> own;
  for (int turn = 0; turn < poles; ++turn) {
    if (context_.groups.takes(Offset{k} * poles + turn, jobs)) own.push_back(dealt[turn]);
  }
  if (own.empty()) return;
  std::ranges::sort(own, std::greater());
  const Pencil<T>& pencil = context_.pencils[k];
  const ShiftedPencil<T> shifted(pencil);
  double negligible = negligible_for(most_row_error(pencil), pencil.overlap_condition, pencil.n());
  for (int first = 0; first < count(own); first += at_once) {
    context_.show("poles", (1.0 * k * poles + first) * groups / static_cast<double>(jobs));
    negligible =
        run_batch(k, shifted, std::span(own).subspan(first, std::min(at_once, count(own) - first)),
                  negligible < epsilon ? 0 : negligible);
  }
}

/// It keeps the sum with the error of the fit within the tolerance, and raises no doubts.
template <class T>
double Round<T>::most_row_error(const Pencil<T>& pencil) const {
  return std::min({skipping_share * expansion_.error(),
                   context_.options.tolerance - expansion_.error(),
                   clear_below(pencil.analysis->options()) / 2 / pencil.overlap_condition});
}

/// An entry of D counts beside that of a filled orbital, 1 / S(i,i), and all poles add their
/// errors. Rounding H - zS moves G by ε G², whose entries have the square of the condition of S.
template <class T>
Gauge Round<T>::gauge(const Pencil<T>& pencil, const ShiftedPencil<T>& shifted, int pole,
                      Input<Complex>& input) const {
  const double kt = context_.options.temperature;
  double weight = 0;
  for (int m = 0; m < count(expansion_.nodes()); ++m)
    weight = std::max(weight, std::abs(expansion_.weights(m, pole).occupation));
  const double share = expansion_.unit() / (2 * weight * kt * count(traces_));
  const double condition = pencil.overlap_condition;
  Gauge gauge{std::vector<double>(pencil.lower.pattern.columns()), epsilon * condition * condition,
              condition};
  for (Index j = 0; j < count(gauge.units); ++j)
    gauge.units[j] = share / std::real(pencil.lower.overlap[pencil.lower.pattern.column_starts[j]]);
  gauge.most_row_error = most_row_error(pencil);
  gauge.complete_matrix = [&, offset = kt * expansion_.poles()[pole]] {
    AnalysisState& analysis = *pencil.analysis;
    if (analysis.comm().any(input.remainders.size() > 0)) return;
    const RecycledArray<Complex> rest = shifted.remainders(mu_, offset);
    const MatrixView<Complex> view{shifted.pattern(), rest.span(), pencil.shifted_symmetry()};
    input.remainders = std::move(take_input(analysis, view, analysis.options().factorizer)->values);
  };
  return gauge;
}

template <class T>
double Round<T>::run_batch(Index k, const ShiftedPencil<T>& shifted, std::span<const int> poles,
                           double negligible) {
  const Pencil<T>& pencil = context_.pencils[k];
  std::vector<RecycledArray<Complex>> values;
  std::vector<MatrixView<Complex>> matrices;
  for (const int p : poles) {
    const Complex z = mu_ + context_.options.temperature * expansion_.poles()[p];
    values.push_back(shifted.values(z));
    matrices.push_back({shifted.pattern(), values.back().span(), pencil.shifted_symmetry()});
  }
  const Batch<Complex> factors =
      factorize_all<Complex>(pencil.analysis, matrices, Purpose::pole, values, negligible);
  std::vector<Gauge> gauges;
  gauges.reserve(poles.size());
  for (Index i = 0; i < count(poles); ++i)
    gauges.push_back(gauge(pencil, shifted, poles[i], *factors[i]->input));
  const std::vector<InverseState<Complex>> inverses =
      checked_inverses(factors, KeepFactor::no, {.gauges = gauges});
  add_to_sums(k, poles, inverses);
  double next = negligible;
  for (const InverseState<Complex>& inverse : inverses) {
    record(inverse, statistics_);
    const Skipping* skipping = inverse.input->skipping.get();
    next = std::min(next, skipping != nullptr ? skipping->negligible() : 0);
    if (skipping == nullptr) continue;
    const double skipped = inverse.skipped_flops();
    statistics_.skipped_flops += skipped;
    if (skipped < cost::skipping * (inverse.factor_statistics.flops + inverse.statistics.flops))
      next = 0;
    const double excess = 2 * inverse.check.row_error / most_row_error(pencil);
    if (excess > 1) next = std::min(next, skipping->negligible() / excess);
  }
  return next;
}

/// 1 / (x - z) = kT / (ε - μ - kT z), and ε f = (μ + kT d) f + kT (x - d) f at the node d.
template <class T>
void Round<T>::add_to_sums(Index k, std::span<const int> poles,
                           std::span<const InverseState<Complex>> inverses) {
  const Pencil<T>& pencil = context_.pencils[k];
  const double kt = context_.options.temperature;
  const double spin = context_.options.spin_degeneracy;
  std::vector<PoleTerm<T>> terms;
  for (int m = 0; m < count(expansion_.nodes()); ++m) {
    for (Index i = 0; i < count(poles); ++i) {
      const auto plan = [&](AtNodes& sums, Complex weight) {
        if (count(sums) == m)
          sums.emplace_back(pencil.lower.overlap.size()).pages().clear(pencil.analysis->threads());
        terms.push_back({sums[m].data(), spin * weight, i});
      };
      const Weights& w = expansion_.weights(m, poles[i]);
      plan(density_[k], w.occupation);
      if (context_.options.energy_density)
        plan(energy_[k], (mu_ + kt * expansion_.nodes()[m]) * w.occupation + kt * w.energy);
      if (context_.options.free_energy_density) plan(free_energy_[k], kt * w.potential);
    }
  }
  // kT goes into G, not into the weights, where kT² could underflow.
  const std::vector<Complex> traces = add_terms<T>(pencil, inverses, kt, terms);
  for (Index i = 0; i < count(poles); ++i) traces_[poles[i]] += spin * pencil.weight * traces[i];
}

template <class T>
double Round<T>::trace(double shift, Complex Weights::*function) const {
  const std::vector<double> factors = expansion_.interpolation(shift);
  double sum = 0;
  for (int m = 0; m < count(factors); ++m) {
    for (int p = 0; p < count(traces_); ++p)
      sum += factors[m] * 2 * (expansion_.weights(m, p).*function * traces_[p]).real();
  }
  return sum;
}

template <class T>
double Round<T>::electrons_beyond(double shift) const {
  return expansion_.extrapolate(traces_, shift);
}

template <class T>
Matrix<T> Round<T>::matrix(const Pencil<T>& pencil, AtNodes& sums, double shift, bool last) const {
  Matrix<T> part{{pencil.n()}, {}, pencil.view({}).symmetry};
  if (!sums.empty()) {
    const std::vector<double> factors = expansion_.interpolation(shift);
    part.pattern = pencil.lower.pattern;
    part.values = large_vector<T>(sums[0].size());
    parallel_for(pencil.analysis->threads(), std::ssize(part.values), entries_per_piece,
                 [&](Offset begin, Offset end) {
                   for (std::size_t m = 0; m < sums.size(); ++m) {
                     for (Offset e = begin; e < end; ++e) part.values[e] += factors[m] * sums[m][e];
                   }
                 });
  }
  if (last) {
    sums.clear();
    empty_shelf();
  }
  return context_.groups.sum(std::move(part), pencil.home);
}

template <class T>
std::vector<Density<T>> Round<T>::results(std::span<const double> shifts) && {
  const double kt = context_.options.temperature;
  std::vector<Density<T>> all;
  for (const double shift : shifts) {
    Density<T>& result =
        all.emplace_back(Density<T>{.mu = mu_ + kt * shift, .electrons = electrons(shift)});
    // Tr[E S] equals Tr[D H], but does not multiply the errors of empty states by their energies.
    result.band_energy = result.mu * result.electrons + kt * trace(shift, &Weights::energy);
    result.free_energy = result.mu * result.electrons + kt * trace(shift, &Weights::potential);
    for (Index k = 0; k < count(context_.pencils); ++k) {
      const auto of = [&](std::vector<AtNodes>& sums) {
        return matrix(context_.pencils[k], sums[k], shift, all.size() == shifts.size());
      };
      result.density.push_back(of(density_));
      if (context_.options.energy_density) result.energy_density.push_back(of(energy_));
      if (context_.options.free_energy_density)
        result.free_energy_density.push_back(of(free_energy_));
    }
  }
  return all;
}

STARINV_INSTANTIATE_CLASS(Round);

}  // namespace starinv
