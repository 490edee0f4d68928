
#include "api/call.hpp"
#include "density/batch_size.hpp"
#include "solver/checked_inverse.hpp"
#include "solver/constraints.hpp"
#include "solver/given.hpp"
#include "solver/predict.hpp"
#include "starinv/selection.hpp"

namespace starinv {

template <class T>
void for_each_inverse(const Analysis& analysis, Index count,
                      const std::function<Matrix<T>(Index)>& matrix,
                      const std::function<void(Index, const SelectedInverse<T>&)>& take) {
  const std::shared_ptr<AnalysisState>& state = detail::Access::state(analysis);
  const Comm& comm = state->comm();
  public_call(*state, [&] {
    if (comm.min(count) != comm.max(count))
      fail(ErrorKind::input, "the ranks disagree on the number of matrices");
    const Interruptible interruptible = repeating_progress(state->options(), comm, "inverting");
    for (Index first = 0, at_once = 1; first < count; first += at_once) {
      std::deque<Matrix<T>> held;
      std::vector<MatrixView<T>> views;
      for (Index k = first; k < std::min(count, first + at_once); ++k) {
        const Matrix<T>& given = held.emplace_back(matrix(k));
        views.push_back(taken_matrix(*state, given.view(), held.emplace_back()));
        if (sides_of(views.back().symmetry) != sides_of(views[0].symmetry))
          fail(ErrorKind::input, "matrices {} and {} differ in their symmetry", first + 1, k + 1);
        if (k > 0) continue;
        require_predicted_memory(*state, scalars_of<T>, views[0].symmetry);
        at_once = poles_at_once(*state, views[0].symmetry, 0, comm);
      }
      const Batch<T> factors = factorize_given<T>(state, views);
      held.clear();
      Index k = first;
      for (InverseState<T>& inverse : checked_inverses(factors, KeepFactor::no)) {
        take(k++, detail::Access::wrap<SelectedInverse<T>>(
                      std::make_shared<InverseState<T>>(std::move(inverse))));
      }
    }
  });
}

STARINV_INSTANTIATE(for_each_inverse);

}  // namespace starinv
