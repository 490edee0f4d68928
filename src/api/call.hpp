// What surrounds every public call.
#pragma once

#include "base/openmp.hpp"
#include "kernels/dense.hpp"
#include "state/inverse.hpp"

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
