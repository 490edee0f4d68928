#include "density/round.hpp"

#include "base/fail.hpp"
#include "density/batch_size.hpp"
#include "extract/extract.hpp"
#include "factor/factorize.hpp"
#include "runtime/statistics/tally.hpp"
#include "solver/checked_inverse.hpp"

namespace starinv {

/// G(i,j) and G(j,i) on a lower triangle. The conjugate pole's inverse is Gᴴ.
struct PoleInverse {
  int pole;
  RecycledArray<Complex> lower;
  RecycledArray<Complex> distinct_upper;  ///< Empty if G is symmetric.

  const Complex* upper() const {
    return (distinct_upper.size() == 0 ? lower : distinct_upper).data();
  }
};

namespace {

/// So many entries of each G stay in the cache while they meet all sums.
constexpr Offset piece = 1 << 11;

void scale(PoleInverse& g, double factor, Offset begin, Offset end) {
  for (const auto* values : {&g.lower, &g.distinct_upper}) {
    if (values->size() == 0) continue;
    Complex* data = values->data();
    for (Offset e = begin; e < end; ++e) data[e] *= factor;
  }
}

/// sum += w G + (w G)ᴴ
template <class T>
void add_pair(T* __restrict sum, Complex w, const PoleInverse& g, Offset begin, Offset end) {
  const Complex* lower = g.lower.data();
  const Complex* upper = g.upper();
  for (Offset e = begin; e < end; ++e) {
    if constexpr (is_complex<T>) {
      sum[e] += times(w, lower[e]) + std::conj(times(w, upper[e]));
    } else {
      sum[e] += 2 * times(w, lower[e]).real();
    }
  }
}

/// These entries' part of Tr[G S].
template <class T>
Complex trace_with_overlap(const PoleInverse& g, const Pair<T>& lower, Offset begin, Offset end) {
  const Complex* upper = g.upper();
  Complex sum = 0;
  for_each_entry(lower.pattern, begin, end, [&](Offset e, Index i, Index j) {
    const Complex s = lower.overlap[e];
    sum += times(g.lower[e], std::conj(s)) + (i == j ? 0 : times(upper[e], s));
  });
  return sum;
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
  const Pencil<T>& pencil = context_.pencils[k];
  const int poles = count(traces_);
  const Offset jobs = Offset{poles} * count(context_.pencils);
  std::vector<int> own;
  for (int p = 0; p < poles; ++p) {
    if (context_.groups.takes(Offset{k} * poles + p, jobs)) own.push_back(p);
  }
  const Pair<T> whole = pencil.real || own.empty() ? Pair<T>{} : pencil.whole();
  for (int first = 0; first < count(own); first += at_once) {
    const double done = static_cast<double>(k) * poles + own[first];
    context_.show("poles", done * context_.groups.groups() / static_cast<double>(jobs));
    run_batch(k, pencil.real ? pencil.lower : whole,
              std::span(own).subspan(first, std::min(at_once, count(own) - first)));
  }
}

template <class T>
void Round<T>::run_batch(Index k, const Pair<T>& stored, std::span<const int> poles) {
  const Pencil<T>& pencil = context_.pencils[k];
  std::vector<RecycledArray<Complex>> values;
  std::vector<MatrixView<Complex>> matrices;
  for (const int p : poles) {
    const Complex z = mu_ + context_.options.temperature * expansion_.poles()[p];
    values.push_back(stored.minus(z, pencil.analysis->threads()));
    matrices.push_back({stored.pattern, values.back().span(), pencil.shifted_symmetry()});
  }
  const Batch<Complex> batch = factorize<Complex>(pencil.analysis, matrices, Purpose::pole);
  values.clear();
  std::vector<InverseState<Complex>> inverses = checked_inverses(batch, KeepFactor::no);
  std::vector<PoleInverse> taken;
  taken.reserve(poles.size());
  for (Index i = 0; i < count(poles); ++i)
    taken.push_back(take(k, poles[i], std::move(inverses[i])));
  add_to_sums(k, taken);
}

template <class T>
PoleInverse Round<T>::take(Index k, int pole, InverseState<Complex> inverse) {
  const Check& check = inverse.check;
  Check& worst = statistics_.check;
  worst = {std::max(worst.trace_error, check.trace_error),
           std::max(worst.row_error, check.row_error), worst.seconds + check.seconds};
  accumulate(statistics_.factor, inverse.factor_statistics);
  accumulate(statistics_.invert, inverse.statistics);

  const Pencil<T>& pencil = context_.pencils[k];
  const auto entries = [&](Facing facing) {
    RecycledArray<Complex> values(pencil.lower.pattern.rows.size());
    extract_entries(inverse, pencil.lower.pattern, values.span(), facing);
    return values;
  };
  return {pole, entries(Facing::direct),
          pencil.real ? RecycledArray<Complex>() : entries(Facing::transposed)};
}

/// 1 / (x - z) = kT / (ε - μ - kT z), and ε f = (μ + kT d) f + kT (x - d) f at the node d.
template <class T>
void Round<T>::add_to_sums(Index k, std::span<PoleInverse> inverses) {
  const Pencil<T>& pencil = context_.pencils[k];
  const Offset size = entries_of(pencil.lower.pattern);
  const double kt = context_.options.temperature;
  const double spin = context_.options.spin_degeneracy;
  struct Term {
    T* sum;
    Complex weight;
    const PoleInverse* g;
  };
  std::vector<Term> terms;
  for (int m = 0; m < count(expansion_.nodes()); ++m) {
    for (const PoleInverse& g : inverses) {
      const auto plan = [&](AtNodes& sums, Complex weight) {
        if (count(sums) == m) sums.push_back(large_vector<T>(size));
        terms.push_back({sums[m].data(), spin * weight, &g});
      };
      const Weights& w = expansion_.weights(m, g.pole);
      plan(density_[k], w.occupation);
      if (context_.options.energy_density)
        plan(energy_[k], (mu_ + kt * expansion_.nodes()[m]) * w.occupation + kt * w.energy);
      if (context_.options.free_energy_density) plan(free_energy_[k], kt * w.potential);
    }
  }
  // By piece and pole, so that the order of the sum does not depend on the threads.
  std::vector<Complex> traces((size + piece - 1) / piece * inverses.size());
  const int threads = size > 16 * piece ? pencil.analysis->threads() : 1;
  parallel_for(threads, size, piece, [&](Offset begin, Offset end) {
    Complex* trace = &traces[begin / piece * inverses.size()];
    for (PoleInverse& g : inverses) {
      // kT goes into G, not into the weights, where kT² could underflow.
      scale(g, kt, begin, end);
      *trace++ = trace_with_overlap(g, pencil.lower, begin, end);
    }
    for (const Term& term : terms) add_pair(term.sum, term.weight, *term.g, begin, end);
  });
  for (std::size_t at = 0; at < traces.size(); ++at)
    traces_[inverses[at % inverses.size()].pole] += spin * pencil.weight * traces[at];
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
Matrix<T> Round<T>::matrix(const Pencil<T>& pencil, AtNodes sums, double shift) const {
  Matrix<T> part{{pencil.n()}, {}, pencil.view({}).symmetry};
  if (!sums.empty()) {
    const std::vector<double> factors = expansion_.interpolation(shift);
    part.pattern = pencil.lower.pattern;
    part.values = std::move(sums[0]);
    for (std::size_t e = 0; e < part.values.size(); ++e) {
      part.values[e] *= factors[0];
      for (std::size_t m = 1; m < sums.size(); ++m) part.values[e] += factors[m] * sums[m][e];
    }
    sums.clear();
  }
  return context_.groups.sum(std::move(part), pencil.home);
}

template <class T>
Density<T> Round<T>::result(double shift) && {
  const double kt = context_.options.temperature;
  Density<T> result{.mu = mu_ + kt * shift, .electrons = electrons(shift)};
  // Tr[E S] equals Tr[D H], but does not multiply the errors of empty states by their energies.
  result.band_energy = result.mu * result.electrons + kt * trace(shift, &Weights::energy);
  result.free_energy = result.mu * result.electrons + kt * trace(shift, &Weights::potential);
  for (Index k = 0; k < count(context_.pencils); ++k) {
    result.density.push_back(matrix(context_.pencils[k], std::move(density_[k]), shift));
    if (context_.options.energy_density)
      result.energy_density.push_back(matrix(context_.pencils[k], std::move(energy_[k]), shift));
    if (context_.options.free_energy_density) {
      result.free_energy_density.push_back(
          matrix(context_.pencils[k], std::move(free_energy_[k]), shift));
    }
  }
  return result;
}

template class Round<double>;
template class Round<Complex>;

}  // namespace starinv
