#include "starinv/scheduling.hpp"

#include "api/call.hpp"
#include "invert/invert.hpp"
#include "schedulers/policies.hpp"

namespace starinv {

std::vector<Scheduler> schedulers() { return list_policies(); }

template <class T>
Bounds inversion_bounds(const SelectedInverse<T>& inverse) {
  const InverseState<T>& state = *detail::Access::state(inverse);
  return public_call(*state.analysis, [&] {
    return bounds_of({state.plan, state.input->symmetry, {}, state.statistics}, state.comm());
  });
}

STARINV_INSTANTIATE(inversion_bounds);

}  // namespace starinv
