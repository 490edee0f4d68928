#include "sparse/symmetry.hpp"

#include <atomic>
#include <numeric>

#include "base/fail.hpp"
#include "sparse/columns.hpp"
#include "sparse/lines.hpp"

namespace starinv {
namespace {

/// So many columns hold, on average, entries that are worth starting a thread for.
Offset columns_per_piece(const PatternView& pattern) {
  return 1 + 4 * entries_per_piece * pattern.columns() / (1 + entries_of(pattern));
}

template <class T>
struct Halved {
  Matrix<T> lower;     ///< The entries from the diagonal down, in their order.
  bool tidy = true;    ///< Of `lower`.
  bool exact = false;  ///< Both triangles are stored, and are exact mirror images.
};

std::vector<Offset> lower_starts(const PatternView& pattern, int threads) {
  auto starts = large_vector<Offset>(static_cast<std::size_t>(pattern.columns()) + 1);
  parallel_for(threads, pattern.columns(), columns_per_piece(pattern), [&](Offset j, Offset end) {
    for (; j < end; ++j) {
      starts[j + 1] = std::count_if(pattern.rows.begin() + pattern.column_starts[j],
                                    pattern.rows.begin() + pattern.column_starts[j + 1],
                                    [&](Index row) { return row >= pattern.first_column + j; });
    }
  });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  return starts;
}

template <class T>
Halved<T> halve(const MatrixView<T>& matrix, Triangles stored, const Comm& comm, int threads) {
  const PatternView pattern = matrix.pattern;
  Matrix<T> lower{
      {pattern.n, pattern.first_column, lower_starts(pattern, threads)}, {}, matrix.symmetry};
  lower.pattern.rows = large_vector<Index>(lower.pattern.column_starts.back());
  lower.values = large_vector<T>(lower.pattern.rows.size());

  const bool compare = stored == Triangles::both;
  const Offset grain = columns_per_piece(pattern);
  std::vector<MirrorSum> sums(pattern.columns() / grain + 1, MirrorSum(matrix.symmetry));
  std::atomic<bool> tidy = true;
  parallel_for(threads, pattern.columns(), grain, [&](Offset begin, Offset end) {
    MirrorSum sum(matrix.symmetry);
    Index* rows = lower.pattern.rows.data() + lower.pattern.column_starts[begin];
    T* values = lower.values.data() + lower.pattern.column_starts[begin];
    bool increasing = true;
    for (Offset j = begin; j < end; ++j) {
      const auto column = static_cast<Index>(pattern.first_column + j);
      Index previous = -1;
      for (Offset k = pattern.column_starts[j], stop = pattern.column_starts[j + 1]; k < stop;
           ++k) {
        const Index row = pattern.rows[k];
        if (compare) sum.add(row, column, matrix.values[k]);
        if (row < column) continue;
        increasing = increasing && row > previous;
        *rows++ = previous = row;
        *values++ = matrix.values[k];
      }
    }
    sums[begin / grain] = sum;
    if (!increasing) tidy = false;
  });
  MirrorSum total(matrix.symmetry);
  for (const MirrorSum& sum : sums) total.add(sum);
  return {std::move(lower), tidy, compare && total.cancels(comm)};
}

/// Calls visit(row, entry) for the diagonal entries of a tidy lower triangle.
template <class Visit>
void for_each_diagonal_entry(const PatternView& pattern, Visit visit) {
  for (Index j = 0, columns = pattern.columns(); j < columns; ++j) {
    const Offset k = pattern.column_starts[j];
    if (k < pattern.column_starts[j + 1] && pattern.rows[k] == pattern.first_column + j)
      visit(pattern.rows[k], k);
  }
}

template <class T>
bool breaks_hermitian_diagonal(const Matrix<T>& lower, const Comm& comm) {
  if (!is_complex<T> || lower.symmetry != Symmetry::hermitian) return false;
  bool imaginary = false;
  for_each_diagonal_entry(lower.pattern, [&](Index, Offset k) {
    imaginary = imaginary || std::imag(lower.values[k]) != 0;
  });
  return comm.any(imaginary);
}

void keep_larger(Mismatch& worst, const Mismatch& other) {
  if (other.size > worst.size) worst = other;
}

struct Worst {
  Mismatch mismatch;
  Mismatch capped;
  Mismatch strict;

  void add(const Worst& other) {
    keep_larger(mismatch, other.mismatch);
    keep_larger(capped, other.capped);
    keep_larger(strict, other.strict);
  }
};

/// Against what the difference of two mirror images is measured.
///
/// Cancellation in a sum of products leaves noise of the size of √|a(i,i) a(j,j)|, however the rows
/// are scaled. Nothing may stand in for a zero diagonal entry: beside a huge one that would pass
/// any difference as rounding.
template <class T>
class Yardstick {
 public:
  Yardstick(const Matrix<T>& lower, RowSize row_size, const Comm& comm, int threads)
      : values_(lower.values),
        pattern_(lower.pattern),
        room_(comm.size() > 1 ? lower.values.size() : 0),
        lines_(pattern_, room_.span(), comm, threads),
        shared_(lines_, pattern_, ranges_of(lower.pattern, comm), comm),
        threads_(threads) {
    roots_ = diagonal_roots([](T x) { return magnitude(x); });
    if constexpr (is_complex<T>) {
      real_roots_ = diagonal_roots([](T x) { return std::abs(x.real()); });
      imaginary_roots_ = diagonal_roots([](T x) { return std::abs(x.imag()); });
      mixing_ = largest_by_row([&](T x, Index i, Index j) {
        const double smaller = std::min(std::abs(x.real()), std::abs(x.imag()));
        return smaller > 0 ? smaller / strict_scale(magnitude(x), roots_[i], roots_[j]) : 0;
      });
    }
    if (row_size == RowSize::couplings) take_couplings(comm);
  }

  /// For an entry of one of this rank's columns. `least` is a lower bound for the scale of
  /// Folded::mismatch.
  void compare(T x, T y, Offset entry, Offset column, double least, Worst& worst) const {
    const Index i = pattern_.rows[entry];
    const auto j = static_cast<Index>(pattern_.first_column + column);
    const double size = std::max(magnitude(x), magnitude(y));
    const auto record = [&](Mismatch& kept, double difference, double scale, Part part) {
      if (!std::isfinite(difference))
        return keep_larger(kept, {HUGE_VAL, lines_.user(i), lines_.user(j)});
      if (difference > kept.size * scale)
        kept = {difference / scale, lines_.user(i), lines_.user(j), part};
    };
    record(worst.mismatch, magnitude(x - y), std::max({size, least, roots_[i] * roots_[j]}),
           Part::whole);
    const double scale = strict_scale(size, roots_[i], roots_[j]);
    record(worst.capped, magnitude(x - y), std::max(scale, least), Part::whole);
    if constexpr (is_complex<T>) {
      const double mixed = scale * std::max(mixing_[i], mixing_[j]);
      const auto apart = [&](double u, double v, const Array<double>& roots, Part part) {
        const double own = strict_scale(std::max(std::abs(u), std::abs(v)), roots[i], roots[j]);
        record(worst.strict, std::abs(u - v), std::max(own, mixed), part);
      };
      apart(x.real(), y.real(), real_roots_, Part::real);
      apart(x.imag(), y.imag(), imaginary_roots_, Part::imaginary);
    } else {
      worst.strict = worst.capped;
    }
  }

 private:
  /// One huge diagonal entry, such as a penalty, must not excuse the ordinary entries of its row.
  static double strict_scale(double size, double root_i, double root_j) {
    constexpr double most_cancellation = 1e4;
    const double smaller = std::min(root_i, root_j);
    const double cap = most_cancellation * std::max(size, smaller * smaller);
    return std::max(size, std::min(root_i * root_j, cap));
  }

  /// However large the diagonal is, it excuses its own rounding errors.
  void take_couplings(const Comm& comm) {
    const Array<double> couplings =
        largest_by_row([](T x, Index i, Index j) { return i == j ? 0 : std::sqrt(magnitude(x)); });
    const double largest =
        comm.max(std::accumulate(couplings.begin(), couplings.end(), 0.0,
                                 [](double a, double b) { return std::max(a, b); }));
    const double noise = std::sqrt(rounding / nearly);
    for (Index i = 0; i < pattern_.n; ++i)
      roots_[i] = std::max({couplings[i], std::min(roots_[i], largest), noise * roots_[i]});
  }

  template <class Size>
  Array<double> diagonal_roots(Size size) const {
    Array<double> roots(pattern_.n);
    std::fill(roots.begin(), roots.end(), 0.0);
    for_each_diagonal_entry(pattern_,
                            [&](Index i, Offset k) { roots[i] = std::sqrt(size(values_[k])); });
    shared_.refresh(roots.data());
    return roots;
  }

  /// Of figure(value, row, column), over both triangles.
  template <class Figure>
  Array<double> largest_by_row(Figure figure) const {
    const auto larger = [](double a, double b) { return std::max(a, b); };
    const auto take = [&](double* largest, Offset begin, Offset end) {
      for_each_entry(pattern_, begin, end, [&](Offset k, Index i, Index j) {
        const double found = figure(values_[k], i, j);
        largest[i] = larger(largest[i], found);
        largest[j] = larger(largest[j], found);
      });
    };
    Array<double> largest = fold_rows<double>(pattern_, threads_, take, larger);
    shared_.combine(largest.data(), larger);
    return largest;
  }

  std::span<const T> values_;
  PatternView pattern_;  ///< In lines, as are the arrays below.
  Array<Index> room_;
  Lines lines_;
  SharedLines shared_;
  int threads_;
  Array<double> roots_;  ///< Of the rows' sizes.
  Array<double> real_roots_;
  Array<double> imaginary_roots_;
  /// From 0 to 1: how large the smaller part of an entry gets in each row. Complex products mix the
  /// parts, and so leave each the noise of the other in this proportion.
  Array<double> mixing_;
};

/// Whether `a` has all positions of `b`. Both are tidy.
bool covers(const Pattern& a, const Pattern& b, int threads) {
  return parallel_all(threads, a.columns(), columns_per_piece(a), [&](Offset j, Offset end) {
    const auto start = [](const Pattern& p, Offset c) {
      return p.rows.data() + p.column_starts[c];
    };
    while (j < end && std::includes(start(a, j), start(a, j + 1), start(b, j), start(b, j + 1)))
      ++j;
    return j == end;
  });
}

/// With `mirror`, if there is one, on the positions of `lower` or a part of them.
template <class T>
void average_column(Matrix<T>& lower, const std::optional<Matrix<T>>& mirror, Offset j,
                    const Yardstick<T>& yardstick, Worst& worst) {
  const Pattern& pattern = lower.pattern;
  const auto column = static_cast<Index>(pattern.first_column + j);
  const Offset end = pattern.column_starts[j + 1];
  Offset k = pattern.column_starts[j];
  if (k < end && pattern.rows[k] == column) {
    if (T& x = lower.values[k]; lower.symmetry == Symmetry::hermitian && std::imag(x) != 0) {
      double largest = 0;
      for (Offset p = k; p < end; ++p) largest = std::max(largest, magnitude(lower.values[p]));
      yardstick.compare(x, std::real(x), k, j, largest, worst);
      x = std::real(x);
    }
    ++k;
  }
  if (!mirror) return;
  const Pattern& other = mirror->pattern;
  for (Offset q = other.column_starts[j]; k < end; ++k) {
    const bool stored = q < other.column_starts[j + 1] && other.rows[q] == pattern.rows[k];
    const T y = stored ? mirror->values[q++] : T{};
    T& x = lower.values[k];
    if (x == y) continue;
    yardstick.compare(x, y, k, j, 0, worst);
    x = 0.5 * x + 0.5 * y;
  }
}

template <class T>
Folded<T> average(Matrix<T> lower, const std::optional<Matrix<T>>& mirror, RowSize row_size,
                  const Comm& comm, int threads) {
  if (mirror && !covers(lower.pattern, mirror->pattern, threads))
    lower = merged(lower, *mirror, [](T x, T, Index, Index) { return x; });
  const Yardstick<T> yardstick(lower, row_size, comm, threads);
  const Offset grain = columns_per_piece(lower.pattern);
  std::vector<Worst> pieces(lower.pattern.columns() / grain + 1);
  parallel_for(threads, lower.pattern.columns(), grain, [&](Offset begin, Offset end) {
    Worst worst;
    for (Offset j = begin; j < end; ++j) average_column(lower, mirror, j, yardstick, worst);
    pieces[begin / grain] = worst;
  });
  const auto worst_of = [](const std::vector<Worst>& all) {
    Worst worst;
    for (const Worst& each : all) worst.add(each);
    return worst;
  };
  const Worst worst = worst_of(comm.all_gather(worst_of(pieces)));
  return {std::move(lower), worst.mismatch, worst.capped, worst.strict};
}

}  // namespace

template <class T>
Folded<T> fold(const MatrixView<T>& matrix, Triangles stored, const Comm& comm, int threads,
               RowSize row_size) {
  const ColumnRanges ranges = ranges_of(matrix.pattern, comm);
  Halved<T> halved = halve(matrix, stored, comm, threads);
  Matrix<T>& lower = halved.lower;
  lower.pattern.first_column = ranges[comm.rank()];

  const bool transpose = stored == Triangles::upper || (stored == Triangles::both && !halved.exact);
  const bool at_once =
      transpose && !halved.tidy && threads > 1 && entries_of(matrix.pattern) > entries_per_piece;
  std::optional<Matrix<T>> mirror;
  on_threads(at_once ? 2 : 1, [&](int thread) {
    if (transpose && thread == 0) mirror = mirrored(matrix, Triangles::upper, ranges, comm);
    if (!halved.tidy && (thread == 1 || !at_once)) tidy(lower);
  });
  if (stored == Triangles::upper) {
    lower = merged(lower, *std::exchange(mirror, std::nullopt),
                   [](T x, T y, Index row, Index column) { return row == column ? x : y; });
  }
  if (halved.exact || (!mirror && !breaks_hermitian_diagonal(lower, comm)))
    return {std::move(lower)};
  return average(std::move(lower), mirror, row_size, comm, threads);
}

std::string describe(const Mismatch& mismatch, Symmetry symmetry) {
  if (mismatch.row == mismatch.column) {
    return fmt::format("the diagonal entry in row {} is not real", mismatch.row + 1);
  }
  const char* parts = mismatch.part == Part::whole  ? ""
                      : mismatch.part == Part::real ? "the real parts of "
                                                    : "the imaginary parts of ";
  return fmt::format("{4}entry ({0}, {1}) and {2}entry ({1}, {0}) differ by a relative {3:.1e}",
                     mismatch.row + 1, mismatch.column + 1,
                     symmetry == Symmetry::hermitian ? "the conjugate of " : "", mismatch.size,
                     parts);
}

STARINV_INSTANTIATE(fold);

}  // namespace starinv
