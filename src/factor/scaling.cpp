#include "factor/scaling.hpp"

#include <bit>
#include <cstdint>
#include <numeric>
#include <optional>

#include "base/fail.hpp"
#include "base/search.hpp"
#include "factor/singular.hpp"
#include "sparse/entries.hpp"

namespace starinv {
namespace {

/// Each of Ruiz's passes halves the exponents, of which a double has 2¹¹.
constexpr int most_passes = 16;
/// Rounding may leave this on the scaled diagonal of a Hermitian matrix.
constexpr double imaginary_noise = 1e-12;

// The range of a balanced row's largest entry.
constexpr double least_balanced = 0.25;
constexpr double most_balanced = 4;

/// A power of two s with s² x in [1/2, 2), for a normal x > 0.
double balancing_factor(double x) {
  const auto exponent = static_cast<std::int64_t>(std::bit_cast<std::uint64_t>(x) >> 52) - 1023;
  return std::bit_cast<double>(static_cast<std::uint64_t>(1023 - ((exponent + 1) >> 1)) << 52);
}

bool balanced(std::span<const double> maxima) {
  return std::all_of(maxima.begin(), maxima.end(),
                     [](double x) { return x >= least_balanced && x <= most_balanced; });
}

/// The sweeps over a matrix. Side 0 stands for its rows, and side 1 for a general one's columns.
template <class T>
class Balancer {
 public:
  Balancer(const Input<T>& input, const AnalysisState& analysis)
      : input_(input),
        a_(input.view()),
        sides_(input.sides()),
        comm_(analysis.comm()),
        threads_(analysis.threads()),
        constraints_(analysis.options().multipliers) {}

  /// The factors that give a unit diagonal, if there is one and they balance the matrix; else none.
  std::optional<std::vector<double>> unit_diagonal() const {
    std::vector<double> factors = diagonal_magnitudes();
    const bool has_diagonal =
        parallel_all(threads_, count(factors), rows_per_piece, [&](Offset begin, Offset end) {
          bool weak = false;
          for (double& factor : std::span(factors).subspan(begin, end - begin)) {
            const double entry = factor;
            factor = balancing_factor(entry);
            weak |= entry * factor * factor < least_balanced;
          }
          return !weak;
        });
    if (comm_.any(!has_diagonal)) return {};
    const bool bounded = parallel_all(
        threads_, entries_of(a_.pattern), entries_per_piece, [&](Offset begin, Offset end) {
          bool exceeded = false;
          for_each_entry(a_.pattern, begin, end, [&](Offset e, Index i, Index j) {
            exceeded |= magnitude(a_.values[e]) * factors[i] * factors[j] > most_balanced;
          });
          return !exceeded;
        });
    if (comm_.any(!bounded)) return {};
    return factors;
  }

  /// Each pass about halves the exponent of every row's imbalance.
  Balance ruiz(ScalingStart start) const {
    Balance result{.diagonal = diagonal_magnitudes()};
    Scaling& scaling = result.scaling;
    scaling.rows = start == ScalingStart::diagonal && sides_ == 1 ? from_diagonal(result.diagonal)
                                                                  : in_like_units(result.diagonal);
    if (sides_ == 2) scaling.distinct_columns = scaling.rows;
    for (int pass = 0; pass < most_passes; ++pass) {
      const BySide<Array<double>> largest{maxima(scaling, 0), maxima(scaling, 1)};
      if (!comm_.any(!balanced(largest[0].span()) || !balanced(largest[1].span()))) break;
      for (int side = 0; side < sides_; ++side) {
        std::vector<double>& factors = side == 0 ? scaling.rows : scaling.distinct_columns;
        require_no_zero(largest[side].span(), side);
        for (Index i = 0; i < a_.pattern.n; ++i) factors[i] *= balancing_factor(largest[side][i]);
      }
    }
    for (Index i = 0; i < a_.pattern.n; ++i)
      result.diagonal[i] = result.diagonal[i] * scaling.rows[i] * scaling.columns()[i];
    return result;
  }

  /// No row of a definite matrix with a unit diagonal is a border: its squares add up to little,
  /// unless those of its neighbours do too. Marks the rows that it has scaled down.
  std::vector<char> shrink_borders(Scaling& scaling) const {
    std::vector<char> marks(a_.pattern.n);
    constexpr double least_excess = 16;
    const BySide<Array<double>> sums{squares(scaling, 0), squares(scaling, 1)};
    for (int side = 0; side < sides_; ++side) {
      const auto own = input_.template own<double>(sums[side].span());
      const double usual =
          std::max(1.0, comm_.sum(std::reduce(own.begin(), own.end())) / input_.n());
      const auto is_border = [&](double sum) { return sum > least_excess * usual; };
      if (!comm_.any(std::ranges::any_of(own, is_border))) continue;
      scaling.by_diagonal = false;
      if (sides_ == 2 && scaling.distinct_columns.empty()) scaling.distinct_columns = scaling.rows;
      for (Index i = 0; i < a_.pattern.n; ++i) {
        if (!is_border(sums[side][i])) continue;
        (side == 0 ? scaling.rows : scaling.distinct_columns)[i] *=
            std::pow(balancing_factor(sums[side][i] / usual), 2);
        marks[i] = 1;
      }
    }
    return marks;
  }

  void require_real_diagonal(std::span<const double> factors) const {
    for (Index j = 0; j < a_.pattern.columns(); ++j) {
      const Index i = a_.pattern.first_column + j;
      if (std::abs(std::imag(diagonal_entry(j))) * factors[i] * factors[i] > imaginary_noise) {
        fail(ErrorKind::input,
             "the matrix is called Hermitian, but its entry ({0}, {0}) is not real",
             input_.lines().user(i) + 1);
      }
    }
  }

 private:
  void require_no_zero(std::span<const double> largest, int side) const {
    const auto own = input_.own(largest);
    if (const auto zero = std::ranges::find(own, 0.0); zero != own.end()) {
      throw singular_error(side == 0 ? "row" : "column",
                           input_.ranges[comm_.rank()] + static_cast<Index>(zero - own.begin()));
    }
    comm_.agree();
  }

  /// Of this rank's column j.
  T diagonal_entry(Offset j) const {
    const PatternView& pattern = a_.pattern;
    const auto column = static_cast<Index>(pattern.first_column + j);
    const Offset end = pattern.column_starts[j + 1];
    Offset e = pattern.column_starts[j];
    if (sides_ == 2) e += position_of(pattern.rows.subspan(e, end - e), column);
    return e < end && pattern.rows[e] == column ? a_.values[e] : T{};
  }

  std::vector<double> diagonal_magnitudes() const {
    std::vector<double> diagonal = large_vector<double>(a_.pattern.n);
    parallel_for(threads_, a_.pattern.columns(), rows_per_piece, [&](Offset begin, Offset end) {
      for (Offset j = begin; j < end; ++j)
        diagonal[a_.pattern.first_column + j] = magnitude(diagonal_entry(j));
    });
    input_.shared().refresh(diagonal.data());
    return diagonal;
  }

  /// Joins term(scaled magnitude) over each row or column. Empty for a side that the matrix lacks.
  template <class Term, class Join>
  Array<double> fold_lines(const Scaling& scaling, int side, Term term, Join join) const {
    if (side >= sides_) return {};
    const auto fold = [&](double* folded, Offset begin, Offset end) {
      for_each_entry(a_.pattern, begin, end,
                     [&, rows = scaling.rows.data(), columns = scaling.columns().data()](
                         Offset e, Index i, Index j) {
                       const double x = term(magnitude(a_.values[e]) * rows[i] * columns[j]);
                       if (side == 0) folded[i] = join(folded[i], x);
                       if (side == 1 || (sides_ == 1 && i != j)) folded[j] = join(folded[j], x);
                     });
    };
    Array<double> folded = fold_rows<double>(a_.pattern, threads_, fold, join);
    input_.shared().combine(folded.data(), join);
    return folded;
  }

  Array<double> maxima(const Scaling& scaling, int side) const {
    return fold_lines(scaling, side, std::identity(),
                      [](double a, double b) { return std::max(a, b); });
  }

  /// Constraints, and a few other rows without a diagonal, have units of their own. Large ones
  /// would make all others look weak. So these get the length 1, beside a typical diagonal of 1.
  std::vector<double> in_like_units(std::span<const double> diagonal) const {
    Scaling scaling{large_vector<double>(a_.pattern.n, 1)};
    Offset zeros = 0;
    Offset exponents = 0;
    for (const double entry : input_.own(diagonal)) {
      zeros += entry == 0 ? 1 : 0;
      exponents += entry == 0 ? 0 : std::ilogb(entry);
    }
    zeros = comm_.sum(zeros);
    if (sides_ == 2 || zeros == 0 || zeros > constraints_ + input_.n() / one_in_few)
      return std::move(scaling.rows);
    const auto typical = static_cast<int>(comm_.sum(exponents) / (input_.n() - zeros));
    for (std::size_t i = 0; i < diagonal.size(); ++i)
      scaling.rows[i] = diagonal[i] == 0 ? 1 : std::ldexp(1.0, -typical / 2);
    const auto divide_by = [&](const Array<double>& sizes, int power) {
      for (std::size_t i = 0; i < diagonal.size(); ++i) {
        if (diagonal[i] == 0 && std::isnormal(sizes[i]))
          scaling.rows[i] *= std::pow(balancing_factor(sizes[i]), power);
      }
    };
    divide_by(maxima(scaling, 0), 2);
    divide_by(squares(scaling, 0), 1);
    return std::move(scaling.rows);
  }

  Array<double> squares(const Scaling& scaling, int side) const {
    return fold_lines(
        scaling, side, [](double x) { return x * x; }, std::plus());
  }

  /// A unit diagonal where there is one; the other rows get a largest entry near 1.
  std::vector<double> from_diagonal(std::span<const double> diagonal) const {
    Scaling scaling{std::vector<double>(diagonal.size())};
    std::transform(diagonal.begin(), diagonal.end(), scaling.rows.begin(),
                   [](double x) { return x > 0 ? balancing_factor(x) : 1; });
    const Array<double> largest = maxima(scaling, 0);
    for (std::size_t i = 0; i < diagonal.size(); ++i) {
      if (diagonal[i] == 0 && largest[i] > 0)
        scaling.rows[i] = std::pow(balancing_factor(largest[i]), 2);
    }
    return std::move(scaling.rows);
  }

  const Input<T>& input_;
  MatrixView<T> a_;
  int sides_;
  const Comm& comm_;
  int threads_;
  Index constraints_;
};

}  // namespace

template <class T>
Balance balance(const Input<T>& input, const AnalysisState& analysis, ScalingStart start) {
  const Balancer<T> balancer(input, analysis);
  std::optional<std::vector<double>> unit = balancer.unit_diagonal();
  Balance result =
      unit ? Balance{{.rows = std::move(*unit), .by_diagonal = true}} : balancer.ruiz(start);
  if (input.hermitian()) balancer.require_real_diagonal(result.scaling.rows);
  return result;
}

template <class T>
Index weak_rows(const Input<T>& input, const Balance& balanced, double limit, const Comm& comm) {
  if (balanced.scaling.by_diagonal) return 0;
  const auto own = input.template own<double>(balanced.diagonal);
  return comm.sum(
      static_cast<Index>(std::ranges::count_if(own, [&](double x) { return x < limit; })));
}

template <class T>
void find_borders(const Input<T>& input, const AnalysisState& analysis, Balance& balanced,
                  double weak) {
  Scaling& scaling = balanced.scaling;
  const Comm& comm = analysis.comm();
  const bool has_inertia = input.hermitian() || (!is_complex<T> && !input.general());
  const Index weak_ones = weak_rows(input, balanced, weak, comm);
  scaling.looks_definite = has_inertia && scaling.by_diagonal;
  if (weak_ones == 0 && !analysis.has_dense_rows) return;
  std::vector<char> marks = Balancer<T>(input, analysis).shrink_borders(scaling);
  if (weak_ones == 0) return;
  const Index constraints = analysis.options().multipliers;
  const auto own_marks = [&](Index first_short) {
    for (Index i = 0; i < count(marks); ++i) {
      marks[i] = static_cast<char>(balanced.diagonal[i] < weak &&
                                   (marks[i] != 0 || input.lines().user(i) >= first_short));
    }
    return comm.sum(static_cast<Index>(std::ranges::count(input.template own<char>(marks), 1)));
  };
  const Index dense = own_marks(input.n());
  scaling.looks_definite = has_inertia && dense + constraints > 0 &&
                           weak_ones <= std::max(dense, constraints) + input.n() / one_in_few;
  if (scaling.looks_definite) own_marks(input.n() - constraints);
  if (scaling.looks_definite || dense > 0) scaling.borders = std::move(marks);
}

STARINV_INSTANTIATE(balance);
STARINV_INSTANTIATE(weak_rows);
STARINV_INSTANTIATE(find_borders);

}  // namespace starinv
