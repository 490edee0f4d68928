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

}  // namespace

template <class T>
Pair<T> Pencil<T>::whole() const {
  return pair_of(both_triangles(view(lower.hamiltonian), analysis->comm()),
                 both_triangles(view(lower.overlap), analysis->comm()));
}

template <class T>
Pencil<T> make_pencil(const KPoint<T>& k_point, const PoleGroups& groups,
                      const MessageHandler& on_message) {
  const Comm& team = groups.team();
  validate_shape(k_point, team);
  Matrix<T> h = hermitian_lower(k_point.hamiltonian, "H", team, on_message);
  Pencil<T> pencil{
      .weight = k_point.weight, .identity = !k_point.overlap, .home = ranges_of(h.pattern, team)};
  Matrix<T> s = diagonal_matrix(h.pattern, pencil.identity ? T{1} : T{0});
  if (k_point.overlap) {
    add(s, T{1},
        redistributed(hermitian_lower(*k_point.overlap, "the overlap matrix", team, on_message),
                      pencil.home, team));
  }
  add(h, T{0}, s);
  add(s, T{0}, h);
  pencil.real = is_real<T>(h.values, team) && is_real<T>(s.values, team);
  h = groups.copy_to_each(std::move(h));
  pencil.lower = pair_of(std::move(h), groups.copy_to_each(std::move(s)));
  return pencil;
}

template struct Pencil<double>;
template struct Pencil<Complex>;
template Pencil<double> make_pencil(const KPoint<double>&, const PoleGroups&,
                                    const MessageHandler&);
template Pencil<Complex> make_pencil(const KPoint<Complex>&, const PoleGroups&,
                                     const MessageHandler&);

}  // namespace starinv
