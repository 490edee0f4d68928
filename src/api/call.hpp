// What surrounds every public call.
#pragma once

#include <mutex>

#include "kernels/dense.hpp"
#include "state/inverse.hpp"

namespace starinv {

/// StarPU and OpenBLAS's thread count belong to the whole process, so calls take turns.
std::recursive_mutex& call_mutex();

template <class Body>
auto public_call(const Comm& comm, Body body) {
  const std::lock_guard lock(call_mutex());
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
