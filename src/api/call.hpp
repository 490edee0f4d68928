// What surrounds every public call.
#pragma once

#include "base/openmp.hpp"
#include "kernels/dense.hpp"
#include "solver/checked_inverse.hpp"

namespace starinv {

/// StarPU and OpenBLAS's thread count belong to the whole process, so calls take turns.
class Turn {
 public:
  Turn();
  Turn(const Turn&) = delete;
  Turn& operator=(const Turn&) = delete;
  ~Turn();
};

template <class Body>
auto public_call(const Comm& comm, Body body) {
  const Turn turn;
  const Unpinned unpinned;
  const SerialOpenmp no_teams;
  const SerialBlas serial;
  return comm.together(body);
}

/// One that needs the factor's values, and that the progress handler may end.
template <class T, class Body>
auto factor_call(const FactorState<T>& factor, std::string_view phase, Body body) {
  return public_call(factor.comm(), [&] {
    require_factor(factor);
    const Interruptible interruptible =
        repeating_progress(factor.analysis->options(), factor.comm(), phase);
    return body();
  });
}

/// The way between the public objects and their states.
struct detail::Access {
  template <class Public, class State>
  static Public wrap(std::shared_ptr<State> state) {
    Public object;
    object.state_ = std::move(state);
    return object;
  }

  template <class Public>
  static const auto& state(const Public& object) {
    return object.state_;
  }
};

}  // namespace starinv
