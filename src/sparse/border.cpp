#include "sparse/border.hpp"

#include "base/fail.hpp"
#include "sparse/predictors.hpp"
#include "sparse/sorted.hpp"
#include "sparse/symmetry.hpp"

namespace starinv {
namespace {

/// Each column has the entries of `upper` and then those of `lower`, which may have more columns.
template <class T>
Matrix<T> stacked(const MatrixView<T>& upper, Matrix<T> lower, int threads) {
  const Index columns = lower.pattern.columns();
  const auto start = [&](Offset j) {
    return j < upper.pattern.columns() ? upper.pattern.column_starts[j] : entries_of(upper.pattern);
  };
  std::vector<Offset>& starts = lower.pattern.column_starts;
  auto rows = large_vector<Index>(start(columns) + starts[columns]);
  auto values = large_vector<T>(rows.size());
  parallel_for(threads, columns, rows_per_piece, [&](Offset begin, Offset end) {
    Offset to = start(begin) + starts[begin];
    const auto append = [&](const MatrixView<T>& part, Offset from, Offset stop) {
      for (; from < stop; ++from, ++to) {
        rows[to] = part.pattern.rows[from];
        values[to] = part.values[from];
      }
    };
    const MatrixView<T> below = lower.view();
    for (Offset j = begin; j < end; ++j) {
      append(upper, start(j), start(j + 1));
      append(below, starts[j], starts[j + 1]);
    }
  });
  for (Index j = 0; j <= columns; ++j) starts[j] += start(j);
  lower.pattern.rows = std::move(rows);
  lower.values = std::move(values);
  lower.symmetry = upper.symmetry;
  return lower;
}

/// Sums the outer products of the columns of C. Those of dense constraints all have the same rows,
/// and are summed in place.
template <class T>
class OuterProducts {
 public:
  void add(std::span<const Index> rows, std::span<const T> values) {
    if (rows.empty()) return;
    if (!std::ranges::equal(rows, rows_)) {
      flush();
      rows_.assign(rows.begin(), rows.end());
      sums_.assign(rows.size() * rows.size(), T{});
    }
    T* sum = sums_.data();
    for (const T x : values) {
      for (const T y : values) *sum++ += x * conjugate(y);
    }
  }

  std::vector<Entry<T>> take() {
    flush();
    return std::move(entries_);
  }

 private:
  void flush() {
    const T* next = sums_.data();
    for (const Index i : rows_) {
      for (const Index j : rows_) {
        const T sum = *next++;
        if (i >= j) entries_.push_back({i, j, i == j ? std::real(sum) : sum});
      }
    }
  }

  std::vector<Index> rows_;
  std::vector<T> sums_;
  std::vector<Entry<T>> entries_;
};

}  // namespace

template <class T>
Matrix<T> with_border(const MatrixView<T>& a, const RowsView<T>& c, const Comm& comm, int threads) {
  validate(a, "the matrix");
  const Index n = a.pattern.n;
  validate_rows(c, n, "the matrix of constraints");
  const std::vector<Offset> rows = comm.all_gather<Offset>(std::max(0, count(c.row_starts) - 1));
  const Offset constraints = std::reduce(rows.begin(), rows.end());
  if (constraints >= n || n + constraints > std::numeric_limits<Index>::max())
    fail(ErrorKind::input, "{} constraints are too many for {} unknowns", constraints, n);
  const bool lower = a.symmetry == Symmetry::hermitian ||
                     (a.symmetry == Symmetry::symmetric && is_real(c.values, comm));
  const bool ready =
      lower && a.symmetry == Symmetry::symmetric &&
      !comm.any(!has_sorted_rows(a.pattern, threads) || !begins_on_or_below_diagonal(a.pattern));
  Matrix<T> copy;
  if (!ready) copy = lower ? lower_triangle(a, comm) : both_triangles(a, comm);

  ColumnRanges ranges = ranges_of(a.pattern, comm);
  const Index order = ranges.back() = static_cast<Index>(n + constraints);
  const auto first =
      static_cast<Index>(std::reduce(rows.begin(), rows.begin() + comm.rank(), Offset{n}));
  const MatrixView<T> transposed{{order, first, c.row_starts, c.columns}, c.values};
  Matrix<T> border = mirrored(transposed, Triangles::upper, ranges, comm);
  if (!lower) {
    border.symmetry = Symmetry::hermitian;
    add(border, T{1}, mirrored(border.view(), Triangles::lower, ranges, comm));
  }
  return stacked(ready ? a : copy.view(), std::move(border), threads);
}

template <class T>
Gram<T> gram_of_border(const MatrixView<T>& k, Index constraints, const Comm& comm, int threads) {
  validate(k, "the matrix");
  if (k.symmetry != Symmetry::general && triangles_of(k.pattern, comm) == Triangles::upper)
    return gram_of_border(lower_triangle(k, comm).view(), constraints, comm, threads);
  const Index n = k.pattern.n - constraints;
  if (constraints >= n) {
    fail(ErrorKind::input, "--multipliers is {}, which leaves no freedom in a matrix of order {}",
         constraints, k.pattern.n);
  }
  std::vector<double> sizes(constraints);
  double products = 0;  // Those of columns that are like the one before them are summed in place.
  for (Index c = 0, before = 0; c < k.pattern.columns(); ++c) {
    Index rows = 0;
    for (Offset e = k.pattern.column_starts[c]; e < k.pattern.column_starts[c + 1]; ++e) {
      const Index i = k.pattern.rows[e];
      if (i < n || k.values[e] == T{}) continue;
      if (k.pattern.first_column + c >= n) {
        fail(ErrorKind::input,
             "the last {} rows are to be constraints, but entry ({}, {}) is not zero", constraints,
             i + 1, k.pattern.first_column + c + 1);
      }
      sizes[i - n] = std::max(sizes[i - n], magnitude(k.values[e]));
      ++rows;
    }
    if (std::exchange(before, rows) != rows || rows < constraints) products += 1.0 * rows * rows;
  }
  comm.reduce(Comm::Op::max, std::span(sizes));
  if (const auto zero = std::ranges::find(sizes, 0.0); zero != sizes.end())
    fail(ErrorKind::input, "constraint {}, counted from 1, is zero", zero - sizes.begin() + 1);
  constexpr double most_products = 8;  // For each entry of K.
  if (comm.sum(products) > most_products * static_cast<double>(comm.sum(entries_of(k.pattern))))
    return {};
  double logarithm = 0;
  for (double& size : sizes) {
    size = std::ldexp(1.0, std::ilogb(std::max(size, std::numeric_limits<double>::min())));
    logarithm += 2 * std::log(size);
  }
  const auto terms_of = [&](Offset begin, Offset end) {
    OuterProducts<T> products;
    std::vector<Index> rows;
    std::vector<T> values;
    for (Offset c = begin; c < end; ++c) {
      rows.clear();
      values.clear();
      for (Offset e = k.pattern.column_starts[c]; e < k.pattern.column_starts[c + 1]; ++e) {
        if (k.pattern.rows[e] < n || k.values[e] == T{}) continue;
        rows.push_back(k.pattern.rows[e] - n);
        values.push_back(k.values[e] / sizes[rows.back()]);
      }
      products.add(rows, values);
    }
    return products.take();
  };
  return {assemble(parallel_collect(threads, k.pattern.columns(), rows_per_piece, terms_of),
                   even_ranges(constraints, comm.size()), Symmetry::hermitian, comm),
          logarithm};
}

template <class T>
Matrix<T> identity_with_border(const MatrixView<T>& k, Index constraints, const Comm& comm) {
  if (k.symmetry != Symmetry::general && triangles_of(k.pattern, comm) == Triangles::upper)
    return identity_with_border(lower_triangle(k, comm).view(), constraints, comm);
  const Index n = k.pattern.n - constraints;
  std::vector<Entry<T>> entries;
  for (Index j = k.pattern.first_column;
       j < std::min(n, k.pattern.first_column + k.pattern.columns()); ++j)
    entries.push_back({j, j, 1});
  for_each_entry(k.pattern, [&](Offset e, Index i, Index j) {
    if (i >= n && j < n) entries.push_back({i, j, k.values[e]});
  });
  return assemble(std::move(entries), ranges_of(k.pattern, comm), Symmetry::hermitian, comm);
}

STARINV_INSTANTIATE(identity_with_border);
STARINV_INSTANTIATE(with_border);
STARINV_INSTANTIATE(gram_of_border);

}  // namespace starinv
