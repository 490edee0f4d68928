#include <bit>
#include <numbers>

#include "factor/factorize.hpp"
#include "layout/locator.hpp"

namespace starinv {
namespace {

/// A product that neither overflows nor needs a logarithm for each factor.
template <class T>
class LongProduct {
 public:
  void multiply(T factor) {
    mantissa_ = times(mantissa_, factor);
    if (const double size = magnitude(mantissa_); size > 1e100 || size < 1e-100) {
      log_ += std::log(size);
      mantissa_ /= size;
    }
  }
  void multiply(const LongProduct& other) {
    log_ += other.log_;
    multiply(other.mantissa_);
  }
  double log_abs() const { return log_ + std::log(std::abs(mantissa_)); }
  Complex phase() const { return mantissa_ / std::abs(mantissa_); }

 private:
  T mantissa_ = 1;
  double log_ = 0;
};

int sign_of(std::vector<Index> permutation) {
  int sign = 1;
  for (Index i = 0; i < count(permutation); ++i) {
    for (; permutation[i] != i; sign = -sign)
      std::swap(permutation[i], permutation[permutation[i]]);
  }
  return sign;
}

/// What some pivot blocks hold.
template <class T>
struct Pivots {
  LongProduct<T> inverse;  ///< det(D⁻¹)
  Index negative = 0;      ///< Of D's eigenvalues, if D is Hermitian.
  double largest_inverse = 0;
  double inverse_sum = 0;

  void add(Pivot<T> pivot, Symmetry symmetry) {
    for (Index j = 0; j < pivot.width; ++j) {
      const T e = pivot.subdiagonal()[j];
      T determinant = pivot.diagonal()[j];
      largest_inverse = std::max(largest_inverse, magnitude(determinant));
      inverse_sum += magnitude(determinant) + magnitude(e);
      if (e != T{}) {
        const T second = pivot.diagonal()[++j];
        largest_inverse = std::max({largest_inverse, magnitude(e), magnitude(second)});
        // Bunch-Kaufman takes a block of order 2 only if it is indefinite.
        determinant = determinant * second - e * conjugate_if(symmetry == Symmetry::hermitian, e);
      }
      negative += std::real(determinant) < 0 ? 1 : 0;
      inverse.multiply(determinant);
    }
  }

  /// The exchanges of a general block need not come in pairs.
  void add_exchanges(Pivot<T> pivot) {
    if (!pivot.permuted()) return;
    std::vector<Index> order(pivot.width);
    for (Index j = 0; j < pivot.width; ++j) order[j] = pivot.source(j);
    inverse.multiply(static_cast<T>(sign_of(std::move(order))));
  }

  void add(const Pivots& other) {
    inverse.multiply(other.inverse);
    negative += other.negative;
    inverse_sum += other.inverse_sum;
    largest_inverse = std::max(largest_inverse, other.largest_inverse);
  }
};

/// Of this rank. The pieces are joined in order, so the threads change no bit.
template <class T>
Pivots<T> own_pivots(const FactorState<T>& state) {
  constexpr Offset piece = 4096;
  const Structure& structure = state.plan->structure();
  std::vector<Pivots<T>> pieces(structure.supernodes() / piece + 1);
  parallel_for(
      state.analysis->threads(), structure.supernodes(), piece, [&](Offset begin, Offset end) {
        Pivots<T> found;
        for (auto k = static_cast<Index>(begin); k < end; ++k) {
          // Each pivot lies on cache lines of its own.
          const auto ahead = static_cast<Index>(std::min<Offset>(k + 8, end - 1));
          if (const Location next = pivot_location(state.layout(), ahead, 0);
              next.rank == state.comm().rank())
            __builtin_prefetch(
                Pivot<T>{&state.storage[next.offset], structure.width(ahead)}.diagonal());
          const Location at = pivot_location(state.layout(), k, 0);
          if (at.rank != state.comm().rank()) continue;
          found.add({&state.storage[at.offset], structure.width(k)}, state.input->symmetry);
          for (int side = 0; side < 2 && state.input->general(); ++side)
            found.add_exchanges(state.pivot(k, side));
        }
        pieces[begin / piece] = found;
      });
  Pivots<T> all;
  for (const Pivots<T>& some : pieces) all.add(some);
  return all;
}

/// Of the product of powers of two.
double logarithm(std::span<const double> factors) {
  Offset exponent = 0;
  for (const double factor : factors) {
    const auto biased = static_cast<Offset>(std::bit_cast<std::uint64_t>(factor) >> 52);
    exponent += biased > 0 ? biased - 1023 : std::ilogb(factor);
  }
  return static_cast<double>(exponent) * std::numbers::ln2;
}

void note_spread(const Scaling& scaling, Determinant& determinant, const Comm& comm) {
  std::array<double, 2> ends{0, -HUGE_VAL};  // The least is negated.
  for (const auto* factors : {&scaling.rows, &scaling.distinct_columns}) {
    for (const double factor : *factors) {
      // Branches are seldom taken here, and so faster than a chain of maxima.
      if (factor > ends[0] || -factor > ends[1]) [[unlikely]]
        ends = {std::max(ends[0], factor), std::max(ends[1], -factor)};
    }
  }
  comm.reduce(Comm::Op::max, std::span<double>(ends));
  determinant.spread = ends[0] / -ends[1];
  determinant.largest_scale = ends[0];
}

/// Of the permutation that takes the factor's columns to its rows. For rank 0.
int matching_sign(const Plan& plan) {
  std::vector<Index> target(plan.matched() ? plan.totals.n : 0);
  for (Index i = 0; i < count(target); ++i)
    target[plan.column_positions()[i]] = plan.row_positions()[i];
  return sign_of(std::move(target));
}

}  // namespace

template <class T>
Determinant determinant_of(const FactorState<T>& state) {
  const Input<T>& input = *state.input;
  const Comm& comm = state.comm();
  // 1 / det(A) = det(D⁻¹) det(row scaling) det(column scaling)
  const Pivots<T> own = own_pivots(state);
  const double of_rows = logarithm(input.template own<double>(input.scaling.rows));
  const bool alike = input.scaling.distinct_columns.empty();
  const double scaling =
      of_rows + (alike ? of_rows : logarithm(input.own(input.scaling.columns())));
  const int sign = comm.from_root([&] { return matching_sign(*state.plan); });
  Determinant determinant{-comm.sum(own.inverse.log_abs() + scaling), sign, std::nullopt,
                          1 / comm.max(own.largest_inverse)};
  note_spread(input.scaling, determinant, comm);
  determinant.inverse_pivots = comm.sum(own.inverse_sum);
  for (const Complex phase : comm.all_gather(own.inverse.phase()))
    determinant.phase *= std::conj(phase);
  if (input.hermitian() || (!is_complex<T> && !input.general())) {
    const Index negative = comm.sum(own.negative);
    determinant.inertia = Inertia{input.n() - negative, negative, 0};
    determinant.phase = negative % 2 == 0 ? 1 : -1;
  }
  return determinant;
}

STARINV_INSTANTIATE(determinant_of);

}  // namespace starinv
