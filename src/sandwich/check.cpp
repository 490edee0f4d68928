#include "sandwich/check.hpp"

#include "base/fail.hpp"
#include "extract/extract.hpp"

namespace starinv {
namespace {

template <class T>
struct Sum {
  T value;
  double size;  ///< Of its terms.

  Sum operator+(Sum other) const { return {value + other.value, size + other.size}; }
  void add(T term) { *this = *this + Sum{term, magnitude(term)}; }
};

template <class T>
RecycledArray<T> entries_at(const InverseState<T>& state, const Input<T>& matrix, Facing facing) {
  RecycledArray<T> values(matrix.values.size());
  read_all(state, *matrix.known, facing, values.span());
  return values;
}

/// For each line i that this rank owns, the sum over j of the terms of M(i,j). If M is stored as a
/// triangle, mirrored(e) is the term of the mirror image of entry e.
template <class T, class Direct, class Mirrored>
Array<Sum<T>> row_sums(const Input<T>& m, int threads, Direct direct, Mirrored mirrored) {
  const auto fold = [&](Sum<T>* sums, Offset begin, Offset end) {
    for_each_entry(m.pattern(), begin, end, [&](Offset e, Index i, Index j) {
      sums[i].add(direct(e));
      if (i != j && !m.general()) sums[j].add(mirrored(e));
    });
  };
  Array<Sum<T>> sums = fold_rows<Sum<T>>(m.pattern(), threads, fold, std::plus());
  m.shared().collect(sums.data(), std::plus());
  return sums;
}

}  // namespace

template <class T>
SandwichCheck check_sandwich(const InverseState<T>& z, const InverseState<T>& x) {
  const Input<T>& a = *z.input;
  const Input<T>& b = *x.input;
  const int threads = z.analysis->threads();
  const auto reflect = [&](T value) { return conjugate_if(b.hermitian(), value); };

  const RecycledArray<T> x_across = entries_at(x, a, Facing::transposed);
  const Array<Sum<T>> left = row_sums(
      a, threads, [&](Offset e) { return times(a.values[e], x_across[e]); },
      [&](Offset e) {
        return times(conjugate_if(a.hermitian(), a.values[e]), reflect(x_across[e]));
      });
  // With one side, Z'(j,i) is the reflection of Z(i,j).
  const RecycledArray<T> z_across = entries_at(z, b, Facing::transposed);
  const RecycledArray<T> z_direct =
      a.general() && !b.general() ? entries_at(z, b, Facing::direct) : RecycledArray<T>();
  const auto right_across = [&](Offset e) {
    if (b.general()) return z_across[e];
    return reflect(a.general() ? z_direct[e] : conjugate_if(a.hermitian(), z_across[e]));
  };
  const Array<Sum<T>> right = row_sums(
      b, threads, [&](Offset e) { return times(b.values[e], right_across(e)); },
      [&](Offset e) { return reflect(times(b.values[e], z_across[e])); });

  double difference = 0;
  double cancellation = 0;
  double least_row = HUGE_VAL;
  double size = std::numeric_limits<double>::min();
  for (Index i = 0; i < a.pattern().columns(); ++i) {
    const Sum<T> l = left[a.pattern().first_column + i];
    const Sum<T> r = right[b.pattern().first_column + i];
    difference = is_finite(l.value - r.value) ? std::max(difference, magnitude(l.value - r.value))
                                              : HUGE_VAL;
    if (r.size > cancellation * l.size) cancellation = r.size / l.size;
    least_row = std::min(least_row, l.size * a.scaling.rows[a.pattern().first_column + i] /
                                        b.scaling.rows[b.pattern().first_column + i]);
    if (is_finite(l.size + r.size)) size = std::max({size, l.size, r.size});
  }
  const double error = z.comm().max(difference) / z.comm().max(size);
  z.analysis->say(Severity::detail, fmt::format("the sandwich's check gives {:.1e}", error));
  return {error, z.comm().max(cancellation), z.comm().min(least_row)};
}

STARINV_INSTANTIATE(check_sandwich);

}  // namespace starinv
