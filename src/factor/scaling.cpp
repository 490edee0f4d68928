#include "factor/scaling.hpp"

#include <bit>
#include <cstdint>

#include "base/fail.hpp"
#include "factor/factorize.hpp"
#include "sparse/entries.hpp"

namespace starinv {
namespace {

// The range of a balanced row's largest entry.
constexpr double least_balanced = 0.25;
constexpr double most_balanced = 4;

/// A power of two s with s² x in [1/2, 2), for a normal x > 0.
double balancing_factor(double x) {
  const auto exponent = static_cast<std::int64_t>(std::bit_cast<std::uint64_t>(x) >> 52) - 1023;
  return std::bit_cast<double>(static_cast<std::uint64_t>(1023 - ((exponent + 1) >> 1)) << 52);
}

template <class T>
std::vector<double> diagonal_magnitudes(const MatrixView<T>& lower, const Comm& comm, int threads) {
  const PatternView& pattern = lower.pattern;
  std::vector<double> diagonal = large_vector<double>(pattern.n);
  parallel_for(threads, pattern.columns(), rows_per_piece, [&](Offset begin, Offset end) {
    for (Offset j = begin; j < end; ++j) {
      const Offset e = pattern.column_starts[j];
      const Offset column = pattern.first_column + j;
      if (e == pattern.column_starts[j + 1] || pattern.rows[e] != column) continue;
      diagonal[column] = magnitude(lower.values[e]);
    }
  });
  comm.reduce<double>(Comm::Op::max, diagonal);
  return diagonal;
}

template <class T>
Array<double> row_maxima(const MatrixView<T>& lower, std::span<const double> factors,
                         const Comm& comm, int threads) {
  Array<double> maxima = fold_rows<double>(
      lower.pattern, threads,
      [&](double* largest, Offset begin, Offset end) {
        for_each_entry(lower.pattern, begin, end, [&](Offset e, Index i, Index j) {
          const double size = magnitude(lower.values[e]) * factors[i] * factors[j];
          if (size > largest[i]) largest[i] = size;
          if (size > largest[j]) largest[j] = size;
        });
      },
      [](double a, double b) { return std::max(a, b); });
  comm.reduce(Comm::Op::max, maxima.span());
  return maxima;
}

/// The factors that give a unit diagonal, if there is one and they balance the matrix; else none.
template <class T>
std::vector<double> unit_diagonal(const MatrixView<T>& lower, const Comm& comm, int threads) {
  std::vector<double> factors = diagonal_magnitudes(lower, comm, threads);
  double least = HUGE_VAL;
  for (double& factor : factors) {
    const double entry = factor;
    factor = balancing_factor(entry);
    least = std::min(least, entry * factor * factor);
  }
  if (least < least_balanced) return {};
  const bool bounded = parallel_all(
      threads, entries_of(lower.pattern), entries_per_piece, [&](Offset begin, Offset end) {
        bool exceeded = false;
        for_each_entry(lower.pattern, begin, end, [&](Offset e, Index i, Index j) {
          exceeded |= magnitude(lower.values[e]) * factors[i] * factors[j] > most_balanced;
        });
        return !exceeded;
      });
  if (comm.any(!bounded)) return {};
  return factors;
}

/// A unit diagonal where there is one; the other rows get a largest entry near 1.
template <class T>
std::vector<double> factors_from_diagonal(const MatrixView<T>& lower,
                                          std::span<const double> diagonal, const Comm& comm,
                                          int threads) {
  std::vector<double> factors(diagonal.size());
  std::transform(diagonal.begin(), diagonal.end(), factors.begin(),
                 [](double x) { return x > 0 ? balancing_factor(x) : 1; });
  const Array<double> maxima = row_maxima(lower, factors, comm, threads);
  for (std::size_t i = 0; i < factors.size(); ++i) {
    if (diagonal[i] == 0 && maxima[i] > 0) factors[i] = std::pow(balancing_factor(maxima[i]), 2);
  }
  return factors;
}

bool balanced(std::span<const double> maxima) {
  return std::all_of(maxima.begin(), maxima.end(),
                     [](double x) { return x >= least_balanced && x <= most_balanced; });
}

/// Each pass about halves the exponent of every row's imbalance.
template <class T>
SymmetricScaling ruiz_scaling(const MatrixView<T>& lower, const Comm& comm, int threads,
                              ScalingStart start) {
  const Index n = lower.pattern.n;
  std::vector<double> diagonal = diagonal_magnitudes(lower, comm, threads);
  std::vector<double> factors = start == ScalingStart::diagonal
                                    ? factors_from_diagonal(lower, diagonal, comm, threads)
                                    : large_vector<double>(n, 1);
  for (int pass = 0; pass < 16; ++pass) {
    const Array<double> maxima = row_maxima(lower, factors, comm, threads);
    if (balanced(maxima.span())) break;
    for (Index i = 0; i < n; ++i) {
      if (maxima[i] == 0) fail_singular(i);
      factors[i] *= balancing_factor(maxima[i]);
    }
  }
  for (Index i = 0; i < n; ++i) diagonal[i] = diagonal[i] * factors[i] * factors[i];
  return {std::move(factors), std::move(diagonal)};
}

template <class T>
void require_real_diagonal(const MatrixView<T>& lower, std::span<const double> factors) {
  const PatternView& pattern = lower.pattern;
  for (Index j = 0; j < pattern.columns(); ++j) {
    const Offset e = pattern.column_starts[j];
    const Index i = pattern.first_column + j;
    if (e == pattern.column_starts[j + 1] || pattern.rows[e] != i) continue;
    if (std::abs(std::imag(lower.values[e])) * factors[i] * factors[i] > 1e-12) {
      fail(ErrorKind::input, "the matrix is called Hermitian, but its entry ({0}, {0}) is not real",
           i + 1);
    }
  }
}

}  // namespace

template <class T>
SymmetricScaling scale_symmetrically(const MatrixView<T>& lower, const Comm& comm, int threads,
                                     ScalingStart start) {
  SymmetricScaling scaling{unit_diagonal(lower, comm, threads)};
  scaling.by_diagonal = !scaling.factors.empty();
  if (!scaling.by_diagonal) scaling = ruiz_scaling(lower, comm, threads, start);
  if (lower.symmetry == Symmetry::hermitian) require_real_diagonal(lower, scaling.factors);
  return scaling;
}

template <class T>
GeneralScaling scale_generally(const MatrixView<T>& a, const Comm& comm) {
  const Index n = a.pattern.n;
  std::vector<double> rows = large_vector<double>(n, 1);
  std::vector<double> columns = rows;
  // Ruiz's iteration. The sizes are the rows' maxima, the columns' maxima and the diagonal.
  std::vector<double> sizes = large_vector<double>(std::size_t{3} * n);
  const auto part = [&](std::size_t which) { return std::span(sizes).subspan(which * n, n); };
  const std::span<double> of_rows = part(0);
  const std::span<double> of_columns = part(1);
  const std::span<double> diagonal = part(2);
  for (int pass = 0;; ++pass) {
    std::fill(sizes.begin(), sizes.end(), 0);
    for_each_entry(a.pattern, [&](Offset e, Index i, Index j) {
      const double size = magnitude(a.values[e]) * rows[i] * columns[j];
      of_rows[i] = std::max(of_rows[i], size);
      of_columns[j] = std::max(of_columns[j], size);
      if (i == j) diagonal[i] = size;
    });
    comm.reduce<double>(Comm::Op::max, sizes);
    if (pass == 16 || (balanced(of_rows) && balanced(of_columns))) break;
    for (Index i = 0; i < n; ++i) {
      if (of_rows[i] == 0) fail_singular(i);
      if (of_columns[i] == 0) fail_singular_column(i);
      rows[i] *= balancing_factor(of_rows[i]);
      columns[i] *= balancing_factor(of_columns[i]);
    }
  }
  return {std::move(rows), std::move(columns), *std::min_element(diagonal.begin(), diagonal.end())};
}

template GeneralScaling scale_generally(const MatrixView<double>&, const Comm&);
template GeneralScaling scale_generally(const MatrixView<Complex>&, const Comm&);
template SymmetricScaling scale_symmetrically(const MatrixView<double>&, const Comm&, int,
                                              ScalingStart);
template SymmetricScaling scale_symmetrically(const MatrixView<Complex>&, const Comm&, int,
                                              ScalingStart);

}  // namespace starinv
