#include "density/sums.hpp"

#include <numeric>

#include "extract/inverse_reader.hpp"

namespace starinv {
namespace {

/// A piece of the Hermitian P = G + Gᴴ and Q = i (G - Gᴴ), for which w G + (w G)ᴴ is
/// Re w P + Im w Q.
template <class T>
struct HermitianParts {
  std::vector<T> p;
  std::vector<T> q;
};

auto reader_of(const InverseState<Complex>& inverse, KnownPattern& lower, Facing facing) {
  const EntryMap& map = lower.map(inverse.plan, addressing_of(inverse, facing));
  return inverse_reader(inverse, lower, map, facing);
}

template <class T>
class PartsReader {
 public:
  /// Collective.
  PartsReader(const InverseState<Complex>& inverse, KnownPattern& lower, double unit)
      : lower_(reader_of(inverse, lower, Facing::direct)), unit_(unit) {
    if (inverse.input->general()) upper_.emplace(reader_of(inverse, lower, Facing::transposed));
  }

  void read(Offset begin, Offset end, HermitianParts<T>& parts) const {
    parts.p.resize(end - begin);
    parts.q.resize(end - begin);
    T* p = parts.p.data();
    T* q = parts.q.data();
    if constexpr (is_complex<T>) {
      if (upper_) {
        lower_(begin, end,
               [=](const MappedEntry& entry, Complex g) { p[entry.number - begin] = g; });
        (*upper_)(begin, end, [=, unit = unit_](const MappedEntry& entry, Complex g) {
          const Offset e = entry.number - begin;
          const Complex difference = unit * (p[e] - std::conj(g));
          p[e] = unit * (p[e] + std::conj(g));
          q[e] = {-difference.imag(), difference.real()};
        });
        return;
      }
    }
    lower_(begin, end, [=, twice = 2 * unit_](const MappedEntry& entry, Complex g) {
      p[entry.number - begin] = twice * g.real();
      q[entry.number - begin] = -twice * g.imag();
    });
  }

 private:
  using Walk = decltype(reader_of(std::declval<const InverseState<Complex>&>(),
                                  std::declval<KnownPattern&>(), Facing::direct));

  Walk lower_;
  std::optional<Walk> upper_;  ///< Unless G is symmetric.
  double unit_;
};

/// The part of Tr[X S] / 2 that the entries from `begin` on give, for a Hermitian X. Each column
/// starts with its diagonal entry.
template <class T>
double half_trace(std::span<const T> x, const Pair<T>& lower, Offset begin) {
  const auto product = [](T a, T b) { return std::real(times(a, conjugate(b))); };
  const T* s = lower.overlap.data() + begin;
  double sum = std::transform_reduce(x.begin(), x.end(), s, 0.0, std::plus(), product);
  const std::vector<Offset>& starts = lower.pattern.column_starts;
  for (auto at = std::ranges::lower_bound(starts, begin); *at < begin + std::ssize(x); ++at)
    sum -= product(x[*at - begin], s[*at - begin]) / 2;
  return sum;
}

template <class T>
void add_scaled(T* __restrict sum, Complex w, const T* p, const T* q, Offset size) {
  for (Offset e = 0; e < size; ++e) sum[e] += w.real() * p[e] + w.imag() * q[e];
}

/// A few entries at a time, so that they stay in the cache while they meet all terms.
template <class T>
void add_parts(std::span<const PoleTerm<T>> terms, std::span<const HermitianParts<T>> parts,
               Offset begin, Offset end) {
  constexpr Offset in_cache = 1 << 9;
  for (Offset e = 0; e < end - begin; e += in_cache) {
    for (const PoleTerm<T>& term : terms) {
      const HermitianParts<T>& g = parts[term.inverse];
      add_scaled(term.sum + begin + e, term.weight, &g.p[e], &g.q[e],
                 std::min(in_cache, end - begin - e));
    }
  }
}

}  // namespace

template <class T>
std::vector<Complex> add_terms(const Pencil<T>& pencil,
                               std::span<const InverseState<Complex>> inverses, double unit,
                               std::span<const PoleTerm<T>> terms) {
  const auto lower = pencil.analysis->patterns.admit(pencil.lower.pattern, "H");
  std::vector<PartsReader<T>> readers;
  readers.reserve(inverses.size());
  for (const InverseState<Complex>& inverse : inverses) readers.emplace_back(inverse, *lower, unit);

  const int threads = pencil.analysis->threads();
  const Offset size = entries_of(pencil.lower.pattern);
  const Offset pieces = (size + entries_per_piece - 1) / entries_per_piece;
  std::vector<Complex> by_piece(pieces * readers.size());
  // A thread takes many pieces at once, and one room serves for all of them.
  parallel_for(threads, pieces, 1 + pieces / 4 / threads, [&](Offset first, Offset last) {
    std::vector<HermitianParts<T>> parts(readers.size());
    for (Offset piece = first; piece < last; ++piece) {
      const Offset begin = piece * entries_per_piece;
      const Offset end = std::min(size, begin + entries_per_piece);
      for (std::size_t i = 0; i < readers.size(); ++i) {
        readers[i].read(begin, end, parts[i]);
        // G = (P - i Q) / 2
        by_piece[piece * readers.size() + i] = {half_trace<T>(parts[i].p, pencil.lower, begin),
                                                -half_trace<T>(parts[i].q, pencil.lower, begin)};
      }
      add_parts<T>(terms, parts, begin, end);
    }
  });
  std::vector<Complex> traces(readers.size());
  for (std::size_t at = 0; at < by_piece.size(); ++at) traces[at % traces.size()] += by_piece[at];
  return traces;
}

STARINV_INSTANTIATE(add_terms);

}  // namespace starinv
