#include "sparse/border.hpp"

#include "base/fail.hpp"
#include "sparse/symmetry.hpp"

namespace starinv {
namespace {

template <class T>
void validate_constraints(const RowsView<T>& c, Index n) {
  validate_compressed(n, c.row_starts, c.columns, "the matrix of constraints");
  if (c.values.size() != c.columns.size()) {
    fail(ErrorKind::input, "the constraints have {} column indices but {} values", c.columns.size(),
         c.values.size());
  }
  if (!std::all_of(c.values.begin(), c.values.end(), is_finite<T>))
    fail(ErrorKind::input, "the constraints hold NaN or infinity");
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
Matrix<T> with_border(const MatrixView<T>& a, const RowsView<T>& c, const Comm& comm) {
  validate(a, "the matrix");
  const Index n = a.pattern.n;
  validate_constraints(c, n);
  const std::vector<Offset> rows = comm.all_gather<Offset>(std::max(0, count(c.row_starts) - 1));
  const Offset constraints = std::reduce(rows.begin(), rows.end());
  if (constraints >= n || n + constraints > std::numeric_limits<Index>::max())
    fail(ErrorKind::input, "{} constraints are too many for {} unknowns", constraints, n);
  const bool lower = a.symmetry == Symmetry::hermitian ||
                     (a.symmetry == Symmetry::symmetric && is_real(c.values, comm));
  Matrix<T> k = lower ? lower_triangle(a, comm) : both_triangles(a, comm);

  std::vector<Entry<T>> border;
  reserve_large(border, c.values.size() * (lower ? 1 : 2));
  const auto first =
      static_cast<Index>(std::reduce(rows.begin(), rows.begin() + comm.rank(), Offset{n}));
  for (Index r = 0; r < rows[comm.rank()]; ++r) {
    for (Offset e = c.row_starts[r]; e < c.row_starts[r + 1]; ++e) {
      border.push_back({first + r, c.columns[e], c.values[e]});
      if (!lower) border.push_back({c.columns[e], first + r, conjugate(c.values[e])});
    }
  }
  ColumnRanges ranges = ranges_of(k.pattern, comm);
  k.pattern.first_column = ranges[comm.rank()];
  k.pattern.n = ranges.back() = static_cast<Index>(n + constraints);
  std::vector<Offset>& starts = k.pattern.column_starts;
  starts.resize(ranges[comm.rank() + 1] - ranges[comm.rank()] + 1, entries_of(k.pattern));
  return merged(k, assemble(std::move(border), ranges, k.symmetry, comm),
                [](T x, T y, Index, Index) { return x + y; });
}

template <class T>
Matrix<T> gram_of_border(const MatrixView<T>& k, Index constraints, const Comm& comm) {
  validate(k, "the matrix");
  if (k.symmetry != Symmetry::general && triangles_of(k.pattern, comm) == Triangles::upper)
    return gram_of_border(lower_triangle(k, comm).view(), constraints, comm);
  const Index n = k.pattern.n - constraints;
  if (constraints >= n) {
    fail(ErrorKind::input, "--multipliers is {}, which leaves no freedom in a matrix of order {}",
         constraints, k.pattern.n);
  }
  OuterProducts<T> products;
  std::vector<Index> rows;
  std::vector<T> values;
  for (Index c = 0; c < k.pattern.columns(); ++c) {
    rows.clear();
    values.clear();
    for (Offset e = k.pattern.column_starts[c]; e < k.pattern.column_starts[c + 1]; ++e) {
      if (k.pattern.rows[e] < n || k.values[e] == T{}) continue;
      if (k.pattern.first_column + c >= n) {
        fail(ErrorKind::input,
             "the last {} rows are to be constraints, but entry ({}, {}) is not zero", constraints,
             k.pattern.rows[e] + 1, k.pattern.first_column + c + 1);
      }
      rows.push_back(k.pattern.rows[e] - n);
      values.push_back(k.values[e]);
    }
    products.add(rows, values);
  }
  return assemble(products.take(), even_ranges(constraints, comm.size()), Symmetry::hermitian,
                  comm);
}

template Matrix<double> with_border(const MatrixView<double>&, const RowsView<double>&,
                                    const Comm&);
template Matrix<Complex> with_border(const MatrixView<Complex>&, const RowsView<Complex>&,
                                     const Comm&);
template Matrix<double> gram_of_border(const MatrixView<double>&, Index, const Comm&);
template Matrix<Complex> gram_of_border(const MatrixView<Complex>&, Index, const Comm&);

}  // namespace starinv
