#include "starinv/scheduling.hpp"

#include "api/call.hpp"
#include "invert/steps.hpp"
#include "runtime/statistics/critical_path.hpp"
#include "schedulers/policies.hpp"

namespace starinv {

std::vector<Scheduler> schedulers() { return list_policies(); }

template <class T>
Bounds inversion_bounds(const SelectedInverse<T>& inverse) {
  const InverseState<T>& state = *detail::Access::state(inverse);
  const auto describe = [&](Sink& sink) {
    submit_inversion({sink, state.layout(), state.comm().rank(), state.input->symmetry},
                     state.plan->schedule);
  };
  return public_call(state.comm(),
                     [&] { return find_bounds(describe, state.statistics, state.comm()); });
}

STARINV_INSTANTIATE(inversion_bounds);

}  // namespace starinv
