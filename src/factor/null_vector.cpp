#include "factor/null_vector.hpp"

#include <limits>
#include <random>

#include "factor/factorize.hpp"
#include "factor/substitution.hpp"

namespace starinv {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

template <class T>
double squared_norm(const std::vector<T>& x) {
  double sum = 0;
  for (const T value : x) sum += std::norm(value);
  return sum;
}

/// ‖A x‖ / ‖|A| |x|‖
template <class T>
double relative_image(const FactorState<T>& state, const std::vector<T>& x) {
  std::vector<T> image(x.size());
  std::vector<double> bound(x.size());
  for_each_scaled_entry(state, [&](Index i, Index j, T value) {
    image[i] += times(value, x[j]);
    bound[i] += magnitude(value) * magnitude(x[j]);
  });
  state.comm().reduce(Comm::Op::sum, std::span(image));
  state.comm().reduce(Comm::Op::sum, std::span(bound));
  return state.comm().max(std::sqrt(squared_norm(image) / squared_norm(bound)));
}

}  // namespace

template <class T>
void require_no_null_vector(const FactorState<T>& state) {
  const Structure& structure = state.plan->structure();
  if (state.determinant.smallest_pivot > 100 * epsilon * structure.n()) return;
  std::vector<T> x(structure.n());
  std::minstd_rand random(1);
  for (T& value : x) value = std::uniform_real_distribution(-1.0, 2.0)(random);
  for (int step = 0; step < 3; ++step) {
    substitute(state, Dense<T>{x.data(), structure.n(), 1});
    const auto largest =
        std::max_element(x.begin(), x.end(), [](T a, T b) { return magnitude(a) < magnitude(b); });
    const Index row = structure.order[largest - x.begin()];
    const double scale = 1 / magnitude(*largest);
    for (T& value : x) value *= scale;
    if (relative_image(state, x) > 16 * epsilon) continue;
    if (state.input->general()) fail_singular_column(row);
    fail_singular(row);
  }
}

template void require_no_null_vector(const FactorState<double>&);
template void require_no_null_vector(const FactorState<Complex>&);

}  // namespace starinv
