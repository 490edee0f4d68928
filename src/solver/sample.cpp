// With D⁻¹ = Q J Qᴴ for signs J, the inverse is H J Hᴴ, where H = L⁻ᴴ Q. Without constraints all
// signs are positive, and x = H z for white noise z.
//
// Each constraint brings one negative sign. The noise then goes to the positive columns of H alone,
// and the negative ones take the weights that make C x = 0. This subtracts their part of H J Hᴴ.
#include "solver/sample.hpp"

#include <numbers>

#include "base/fail.hpp"
#include "base/normal.hpp"
#include "factor/refined.hpp"
#include "factor/reorder.hpp"
#include "factor/solve.hpp"
#include "factor/substitution.hpp"
#include "solver/constraints.hpp"
#include "solver/directions.hpp"
#include "solver/given.hpp"
#include "solver/mend.hpp"

namespace starinv {
namespace {

/// Noise has a value for each of the user's rows and each draw. This kind depends on the seed, the
/// row and the draw's number alone.
template <class T>
struct SeededNoise {
  std::uint64_t seed;
  const Ziggurat& normal = Ziggurat::only();

  auto of_row(Index row) const {
    return [this, key = scramble(seed + row)](std::uint64_t draw) {
      if constexpr (is_complex<T>) {
        return Complex{normal(key + 2 * draw), normal(key + 2 * draw + 1)} / std::numbers::sqrt2;
      } else {
        return normal(key + draw);
      }
    };
  }
};

template <class T>
struct GivenNoise {
  std::span<const T> all;  ///< All rows, by columns.
  Offset rows;

  auto of_row(Index row) const {
    return [this, row](Offset draw) { return all[draw * rows + row]; };
  }
};

template <class T, class Noise>
class Sampler {
 public:
  Sampler(const FactorState<T>& factor, const Noise& noise, Index most_columns)
      : factor_(factor),
        input_(*factor.input),
        comm_(factor.comm()),
        threads_(factor.analysis->threads()),
        noise_(noise),
        constraints_(factor.determinant.multipliers),
        own_(input_.pattern().columns()),
        directions_(directions_of(factor)),
        ordered_(Offset{factor.plan->structure().n()} * most_columns),
        x_(is_direct() ? 0 : Offset{own_} * most_columns) {
    if (constraints_ == 0) return;
    const Index first = input_.n() - constraints_;
    for_each_entry(input_.pattern(), [&](Offset e, Index i, Index j) {
      if (const Index row = input_.lines().user(i); row >= first) {
        const T value = input_.values[e] * input_.scaling.rows[i] * input_.scaling.rows[j];
        c_.push_back({row - first, j - input_.pattern().first_column, value});
      }
    });
    correction_ = factorize_aside(images_of_negatives(factor, directions_), *factor.analysis);
  }

  /// Those from `first` on.
  void draw(Index first, Index columns, T* out) {
    if (is_direct()) {
      const Dense<T> z{ordered_.data(), own_, columns};
      set_noise(first, z);
      substitute_backward(factor_, z, 0);
      from_factor_order(factor_, z, out);
      return;
    }
    const Dense<T> x = apply(
        columns, [&](Dense<T> z) { constraints_ > 0 ? add_noise(first, z) : set_noise(first, z); });
    if (constraints_ > 0) correct(x);
    if (constraints_ == 0 && factor_.determinant.rate > 0) refine(x);
    const double* scaling = input_.template own<double>(input_.scaling.rows).data();
    parallel_for(threads_, own_, 256, [&](Offset begin, Offset end) {
      for (Index c = 0; c < columns; ++c) {
        for (auto i = static_cast<Index>(begin); i < end; ++i)
          out[Offset{c} * own_ + i] = x[i][c] * scaling[i];
      }
    });
  }

 private:
  bool is_direct() const {
    return comm_.size() == 1 && constraints_ == 0 && factor_.determinant.rate == 0;
  }

  /// The covariance of x is the inverse of the factor's matrix. Half a step of refinement makes it
  /// that of A, but for the square of the error.
  void refine(Dense<T> x) const {
    const Vectors<T> error = error_of_factor(factor_, {x.rows, x.columns, {x.data, x[x.rows]}});
    for (std::size_t at = 0; at < error.values.size(); ++at) x.data[at] += error.values[at] / 2.0;
  }

  /// L⁻ᴴ times what fill(z) adds to zeros, on the own rows. With std::plus it adds to the last.
  template <class Fill, class Join = T (*)(T, T)>
  Dense<T> apply(
      Index columns, Fill fill, Join join = [](T, T found) { return found; }) {
    const Dense<T> z{ordered_.data(), factor_.plan->structure().n(), columns};
    parallel_for(threads_, z.rows, rows_worth_a_thread(columns), [&](Offset begin, Offset end) {
      std::fill(z.data + begin * columns, z.data + end * columns, T{});
    });
    fill(z);
    substitute_backward(factor_, z, 0);
    factor_.route_of_pivots(Order::columns).deliver(z.data, x_.data(), join, columns);
    return {x_.data(), own_, columns};
  }

  void set_noise(Index first, Dense<T> z) const {
    const Structure& tree = factor_.plan->structure();
    parallel_for(threads_, z.rows, rows_worth_a_thread(4 * z.columns),
                 [&](Offset begin, Offset end) {
                   for (auto i = static_cast<Index>(begin); i < end;) {
                     const Index k = tree.supernode_of[i];
                     const Index stop = std::min(tree.first[k + 1], static_cast<Index>(end));
                     if (factor_.layout().pivot_owner(k) != comm_.rank()) i = stop;
                     for (const T* inverse = i < stop ? factor_.pivot(k).diagonal() : nullptr;
                          i < stop; ++i) {
                       const double length = std::sqrt(std::real(inverse[i - tree.first[k]]));
                       const auto noise = noise_.of_row(tree.order[i]);
                       for (Index c = 0; c < z.columns; ++c) z[i][c] = length * noise(first + c);
                     }
                   }
                 });
  }

  void add_noise(Index first, Dense<T> z) const {
    const std::vector<Direction<T>>& all = directions_.positive;
    const auto add = [&](const Direction<T>& direction) {
      const auto noise = noise_.of_row(direction.name);
      for (Index c = 0; c < z.columns; ++c) direction.add(noise(first + c), z, c);
    };
    // The two directions of a pivot share their rows, and so go to one thread.
    const auto bound = [&](Offset at) {
      return at > 0 && at < count(all) && all[at].row == all[at - 1].row ? at + 1 : at;
    };
    parallel_for(threads_, count(all), 1024, [&](Offset begin, Offset end) {
      std::for_each(all.begin() + bound(begin), all.begin() + bound(end), add);
    });
  }

  void correct(Dense<T> x) {
    std::vector<T> weights(Offset{constraints_} * x.columns);
    for (const Entry<T>& entry : c_) {
      for (Index c = 0; c < x.columns; ++c)
        weights[Offset{c} * constraints_ + entry.row] -= times(entry.value, x[entry.column][c]);
    }
    comm_.reduce(Comm::Op::sum, std::span(weights));
    weights = solve<T, T>(*correction_, comm_.root() ? weights : std::vector<T>(), x.columns);
    comm_.broadcast(weights);
    const auto fill = [&](Dense<T> z) {
      for (Index at = 0; at < count(directions_.negative); ++at) {
        for (Index c = 0; c < z.columns; ++c)
          directions_.negative[at].add(
              weights[Offset{c} * constraints_ + directions_.first_negative + at], z, c);
      }
    };
    apply(x.columns, fill, std::plus());
  }

  const FactorState<T>& factor_;
  const Input<T>& input_;
  const Comm& comm_;
  int threads_;
  const Noise& noise_;
  Index constraints_;
  Index own_;
  Directions<T> directions_;
  RecycledArray<T> ordered_;
  RecycledArray<T> x_;
  std::vector<Entry<T>> c_;  ///< Scaled, and by own column.
  std::shared_ptr<FactorState<T>> correction_;
};

void require_same_draws(Index draws, const Comm& comm) {
  if (comm.min(draws) != comm.max(draws))
    fail(ErrorKind::input, "the ranks disagree on the number of samples");
  if (draws < 0) fail(ErrorKind::input, "the number of samples cannot be negative");
}

template <class T, class Noise>
std::vector<T> draws_from(const FactorState<T>& factor, Index draws, const Noise& noise) {
  require_definite(factor, "samples need");
  const Index constraints = factor.determinant.multipliers;
  if (const double rate = factor.determinant.rate; rate > 0) {
    judge_measured(constraints > 0 ? rate : rate * rate, "the covariance of the samples has",
                   ill_conditioned(factor.statistics.condition_estimate), *factor.analysis);
  }
  const Index batch = std::clamp(draws, 1, batch_columns(factor.analysis->threads()));
  Sampler<T, Noise> sampler(factor, noise, batch);
  const Offset own = factor.input->pattern().columns();
  std::vector<T> x = result_vector<T>(own * draws, factor.analysis->threads());
  for (Index first = 0; first < draws; first += batch)
    sampler.draw(first, std::min(batch, draws - first), x.data() + first * own);
  return x;
}

}  // namespace

template <class T>
std::vector<T> sample(const FactorState<T>& factor, Index draws, std::uint64_t seed) {
  require_same_draws(draws, factor.comm());
  factor.comm().broadcast_value(seed);
  return draws_from(factor, draws, SeededNoise<T>{scramble(seed)});
}

template <class T>
std::vector<T> sample_from(const FactorState<T>& factor, Index draws, std::span<const T> noise) {
  const Comm& comm = factor.comm();
  require_same_draws(draws, comm);
  const Offset own = visible_rows(factor);
  if (std::ssize(noise) != own * draws)
    fail(ErrorKind::input, "the noise has {} values, but {} samples of {} rows need {}",
         noise.size(), draws, own, own * draws);
  if (!all_finite(noise)) fail(ErrorKind::input, "the noise holds NaN or infinity");
  const Index rows = factor.analysis->order();
  if (comm.size() == 1) return draws_from(factor, draws, GivenNoise<T>{noise, rows});
  std::vector<T> all;
  for (Offset draw = 0; draw < draws; ++draw)
    std::ranges::copy(comm.gather(noise.subspan(draw * own, own)), std::back_inserter(all));
  comm.broadcast(all);
  return draws_from(factor, draws, GivenNoise<T>{all, rows});
}

STARINV_INSTANTIATE(sample);
STARINV_INSTANTIATE(sample_from);

}  // namespace starinv
