#include "factor/exponents.hpp"

#include "sparse/columns.hpp"

namespace starinv {
namespace {

/// Of the 1023 that a double has, this leaves some to the entries.
constexpr double widest_exponent = 800;

}  // namespace

template <class T>
Matrix<double> gather_costs(const Input<T>& input, const Scaling& scaling, const Comm& comm) {
  const MatrixView<T> a = input.view();
  std::vector<Entry<double>> entries;
  reserve_large(entries, a.values.size());
  for_each_entry(a.pattern, [&](Offset e, Index i, Index j) {
    const double size = std::abs(a.values[e]) * scaling.rows[i] * scaling.columns()[j];
    if (size > 0)
      entries.push_back({input.lines().user(j), input.lines().user(i), -std::log2(size)});
  });
  return assemble(std::move(entries), all_on_root(input.n(), comm.size()), Symmetry::general, comm);
}

bool are_moderate(std::span<const double> exponents) {
  return std::ranges::all_of(exponents, [](double x) { return std::abs(x) < widest_exponent; });
}

void scale_by_exponents(std::span<const double> on_root, const Lines& lines,
                        std::vector<double>& factors) {
  const Fetched<double> exponents = lines.fetch_from_root(on_root);
  for (Index i = 0; i < count(factors); ++i) factors[i] *= std::exp2(std::round(exponents[i]));
}

STARINV_INSTANTIATE(gather_costs);

}  // namespace starinv
