#include "density/spectrum_guess.hpp"

#include <numeric>
#include <random>

#include "factor/refined.hpp"
#include "solver/sample.hpp"

extern "C" void dstev_(const char* job, const int* n, double* diagonal, double* beside,
                       double* vectors, const int* stride, double* work, int* info, std::size_t);

namespace starinv {
namespace {

/// They find the ends of a spectrum to about 2% of its width, and the edges of a wide gap.
constexpr int lanczos_steps = 20;

/// For H v = ε S v, with H in units of its size. It keeps S v beside each v.
template <class T>
class Lanczos {
 public:
  Lanczos(const Pencil<T>& pencil, const FactorState<T>* overlap)
      : pencil_(pencil), overlap_(overlap), lines_(pencil), unit_(size_of_levels(pencil)) {}

  /// The start has the covariance inv(S), and so an even share of each state.
  std::vector<Level> levels() const {
    std::vector<T> v = overlap_ != nullptr ? sample(*overlap_, 1, 1) : noise();
    std::vector<T> u = times(pencil_.lower.overlap, v, 1);
    std::vector<T> before(u.size());
    std::vector<double> diagonal;
    std::vector<double> beside;
    for (double norm = std::sqrt(dot(u, v));
         count(diagonal) < std::min(lanczos_steps, pencil_.n());) {
      for (std::vector<T>* x : {&u, &v}) {
        for (T& entry : *x) entry /= norm;
      }
      std::vector<T> next = times(pencil_.lower.hamiltonian, v, unit_);
      const double quotient = dot(next, v);
      if (!is_finite(quotient)) break;
      diagonal.push_back(quotient);
      for (std::size_t i = 0; i < u.size(); ++i) next[i] -= quotient * u[i] + norm * before[i];
      before = std::exchange(u, std::move(next));
      v = solved(u);
      norm = beside.emplace_back(std::sqrt(dot(u, v)));
      if (!(norm > 1e-8)) break;
    }
    const int n = count(diagonal);
    std::vector<double> vectors(Offset{n} * n);
    std::vector<double> work(Offset{2} * n);
    int failure = n == 0 ? 1 : 0;
    if (n > 0)
      dstev_("V", &n, diagonal.data(), beside.data(), vectors.data(), &n, work.data(), &failure, 1);
    std::vector<Level> found;
    for (Offset j = 0; j < n && failure == 0; ++j)
      found.push_back(
          {unit_ * diagonal[j], pencil_.weight * pencil_.n() * vectors[j * n] * vectors[j * n]});
    return found;
  }

 private:
  std::vector<T> noise() const {
    std::minstd_rand random(1 + pencil_.lower.pattern.first_column);
    std::vector<T> signs(lines_.pattern.columns());
    for (T& sign : signs) sign = (random() & 1024) != 0 ? 1 : -1;
    return signs;
  }

  double dot(const std::vector<T>& a, const std::vector<T>& b) const {
    return pencil_.analysis->comm().sum(
        std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0, std::plus(),
                              [](T x, T y) { return std::real(starinv::times(x, conjugate(y))); }));
  }

  std::vector<T> times(const std::vector<T>& lower, const std::vector<T>& x, double unit) const {
    const Index first = lines_.pattern.first_column;
    std::vector<T> on_lines(lines_.pattern.n);
    std::vector<T> sums(lines_.pattern.n);
    std::ranges::transform(x, on_lines.begin() + first, [=](T entry) { return entry / unit; });
    lines_.shared.refresh(on_lines.data());
    const std::span<const Offset> starts = lines_.pattern.column_starts;
    for (Index j = 0; j < count(x); ++j) {
      const T own = on_lines[first + j];
      T sum = starinv::times(lower[starts[j]], own);
      for (Offset e = starts[j] + 1; e < starts[j + 1]; ++e) {
        const Index i = lines_.pattern.rows[e];
        sums[i] += starinv::times(lower[e], own);
        sum += starinv::times(conjugate(lower[e]), on_lines[i]);
      }
      sums[first + j] += sum;
    }
    lines_.shared.collect(sums.data(), std::plus());
    return {sums.begin() + first, sums.begin() + first + count(x)};
  }

  std::vector<T> solved(std::vector<T> b) const {
    if (overlap_ == nullptr) return b;
    const auto scale = [&](std::vector<T> x) {
      const Input<T>& input = *overlap_->input;
      std::ranges::transform(x, input.template own<double>(input.scaling.rows), x.begin(),
                             std::multiplies());
      return x;
    };
    const Index rows = count(b);
    return scale(plain_solve(*overlap_, Vectors<T>{rows, 1, scale(std::move(b))}, Op::none).values);
  }

  const Pencil<T>& pencil_;
  const FactorState<T>* overlap_;
  PencilLines lines_;
  double unit_;
};

}  // namespace

template <class T>
double size_of_levels(const Pencil<T>& pencil) {
  const PencilLines lines(pencil);
  double size = 0;
  for_each_entry(lines.pattern, [&](Offset e, Index i, Index j) {
    size =
        std::max(size, magnitude(pencil.lower.hamiltonian[e]) / (lines.norms[i] * lines.norms[j]));
  });
  size = pencil.analysis->comm().max(size);
  return size > 0 ? size : 1;
}

template <class T>
std::vector<Level> sample_levels(const Pencil<T>& pencil, const FactorState<T>* overlap) {
  return Lanczos<T>(pencil, overlap).levels();
}

// A level inside a gap has next to no weight.
std::optional<Plateau> likely_gap(std::vector<Level> levels, std::optional<double> states,
                                  double mu) {
  const auto plus = [](double sum, const Level& level) { return sum + level.states; };
  const double all = std::accumulate(levels.begin(), levels.end(), 0.0, plus);
  const double mean = all / count(levels);
  std::erase_if(levels, [&](const Level& level) { return !(level.states > 0.02 * mean); });
  std::ranges::sort(levels, {}, &Level::energy);
  // Three deviations of one random start.
  const double noise = 3 * std::sqrt(all / 2);
  Interval widest;
  double below = 0;
  std::optional<double> crossing;
  for (Index at = 1; at < count(levels); ++at) {
    const Interval between{levels[at - 1].energy, levels[at].energy};
    below += levels[at - 1].states;
    const Interval filled{below - levels[at - 1].states / 2, below + levels[at].states / 2};
    if (states && filled.inside(*states))
      crossing = between.low + between.width() * (*states - filled.low) / filled.width();
    const bool fits = states ? std::abs(below - *states) <= noise : between.inside(mu);
    if (fits && between.width() > widest.width()) widest = between;
  }
  const double spread = levels.empty() ? 0 : levels.back().energy - levels.front().energy;
  // Those at its edges lie a little inside the bands.
  const double margin = 0.035 * spread;
  if (widest.width() > 3 * spread / lanczos_steps)
    return Plateau{{widest.low + margin, widest.high - margin}, widest};
  if (!crossing) return std::nullopt;
  return Plateau{{*crossing - margin / 2, *crossing + margin / 2}, {-HUGE_VAL, HUGE_VAL}};
}

STARINV_INSTANTIATE(size_of_levels);
STARINV_INSTANTIATE(sample_levels);

}  // namespace starinv
