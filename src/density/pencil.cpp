#include "density/pencil.hpp"

#include "base/fail.hpp"
#include "sparse/columns.hpp"
#include "sparse/symmetry_rule.hpp"

namespace starinv {
namespace {

/// The lower triangle of a matrix that is Hermitian, whatever its mark.
template <class T>
Matrix<T> hermitian_lower(const MatrixView<T>& matrix, std::string_view name, const Comm& comm,
                          const MessageHandler& on_message) {
  validate(matrix, name);
  const int mark = static_cast<int>(matrix.symmetry);
  if (comm.min(mark) != comm.max(mark))
    fail(ErrorKind::input, "the ranks disagree on the symmetry of {}", name);
  return hermitian_lower_triangle(matrix, {.name = name, .comm = comm, .on_message = on_message});
}

template <class T>
void validate_shape(const KPoint<T>& k_point, const Comm& comm) {
  const Index n = k_point.hamiltonian.pattern.n;
  if (comm.min(n) != comm.max(n)) fail(ErrorKind::input, "the ranks disagree on the order of H");
  if (n < 1) fail(ErrorKind::input, "H is empty");
  if (comm.any(k_point.overlap.has_value()) && !k_point.overlap)
    fail(ErrorKind::input, "only some ranks were given an overlap matrix");
  if (k_point.overlap && k_point.overlap->pattern.n != n) {
    fail(ErrorKind::input, "the sizes differ: H has order {}, but the overlap matrix has order {}",
         n, k_point.overlap->pattern.n);
  }
  if (!(k_point.weight >= 0 && is_finite(k_point.weight)))
    fail(ErrorKind::input, "a k-point's weight must be positive or zero, but it is {}",
         k_point.weight);
  if (comm.min(k_point.weight) != comm.max(k_point.weight))
    fail(ErrorKind::input, "the ranks disagree on the weight of a k-point");
}

template <class T>
Pair<T> pair_of(Matrix<T> hamiltonian, Matrix<T> overlap) {
  return {std::move(hamiltonian.pattern), std::move(hamiltonian.values), std::move(overlap.values)};
}

/// In each column, the rows of `top` and then those of `bottom`.
Pattern stacked(const Pattern& top, const Pattern& bottom) {
  Pattern both{bottom.n, bottom.first_column};
  reserve_large(both.rows, top.rows.size() + bottom.rows.size());
  for (Index j = 0; j < bottom.columns(); ++j) {
    for (const Pattern* part : {&top, &bottom}) {
      both.rows.insert(both.rows.end(), part->rows.begin() + part->column_starts[j],
                       part->rows.begin() + part->column_starts[j + 1]);
    }
    both.column_starts.push_back(std::ssize(both.rows));
  }
  return both;
}

}  // namespace

template <class T>
ShiftedPencil<T>::ShiftedPencil(const Pencil<T>& pencil) : pencil_(pencil) {
  if (pencil.real) return;
  const Comm& comm = pencil.analysis->comm();
  const Pair<T>& lower = pencil.lower;
  const ColumnRanges ranges = ranges_of(lower.pattern, comm);
  Matrix<T> h = mirrored(pencil.view(lower.hamiltonian), Triangles::lower, ranges, comm);
  upper_ =
      pair_of(std::move(h), mirrored(pencil.view(lower.overlap), Triangles::lower, ranges, comm));
  whole_ = stacked(upper_.pattern, lower.pattern);
  // Else the first factorization would tidy a copy of it.
  pencil.analysis->patterns.admit(whole_, "H");
}

template <class T>
RecycledArray<Complex> ShiftedPencil<T>::values(Complex z) const {
  const int threads = pencil_.analysis->threads();
  if (pencil_.real) return pencil_.lower.minus(z, threads);
  RecycledArray<Complex> values(whole_.rows.size());
  const Offset columns = whole_.columns();
  const Offset grain = 1 + columns * entries_per_piece / (1 + entries_of(whole_));
  parallel_for(threads, columns, grain, [&](Offset begin, Offset end) {
    Complex* to = values.data() + whole_.column_starts[begin];
    for (Offset j = begin; j < end; ++j) {
      for (const Pair<T>* part : {&upper_, &pencil_.lower}) {
        const std::vector<Offset>& starts = part->pattern.column_starts;
        to = part->write_minus(z, starts[j], starts[j + 1], to);
      }
    }
  });
  return values;
}

template <class T>
RecycledArray<Complex> ShiftedPencil<T>::remainders(double mu, Complex offset) const {
  RecycledArray<Complex> rest = values(mu + offset);
  Complex* to = rest.data();
  for (Index j = 0; j < pattern().columns(); ++j) {
    for (const Pair<T>* part : {&upper_, &pencil_.lower}) {
      if (pencil_.real && part == &upper_) continue;
      const std::vector<Offset>& starts = part->pattern.column_starts;
      for (Offset e = starts[j]; e < starts[j + 1]; ++e, ++to)
        *to = part->remainder(mu, offset, e, *to);
    }
  }
  return rest;
}

template <class T>
Pencil<T> make_pencil(const KPoint<T>& k_point, const PoleGroups& groups,
                      const MessageHandler& on_message) {
  const Comm& team = groups.team();
  validate_shape(k_point, team);
  Matrix<T> h = hermitian_lower(k_point.hamiltonian, "H", team, on_message);
  Pencil<T> pencil{
      .weight = k_point.weight, .identity = !k_point.overlap, .home = ranges_of(h.pattern, team)};
  Matrix<T> s =
      pencil.identity
          ? diagonal_matrix(h.pattern, T{1})
          : redistributed(hermitian_lower(*k_point.overlap, "the overlap matrix", team, on_message),
                          pencil.home, team);
  add(s, T{0}, diagonal_matrix(h.pattern, T{0}));
  add(h, T{0}, s);
  add(s, T{0}, h);
  pencil.real = is_real<T>(h.values, team) && is_real<T>(s.values, team);
  h = groups.copy_to_each(std::move(h));
  pencil.lower = pair_of(std::move(h), groups.copy_to_each(std::move(s)));
  return pencil;
}

STARINV_INSTANTIATE_CLASS(ShiftedPencil);
STARINV_INSTANTIATE(make_pencil);

}  // namespace starinv
