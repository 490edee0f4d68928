#include "runtime/starpu/polite_polling.hpp"

#include <dlfcn.h>

#include <thread>

namespace starinv {
namespace {

using Callback = int (*)();

struct OpenMpi {
  bool (*set_yield)(bool) = find<bool (*)(bool)>("opal_progress_set_yield_when_idle");
  int (*add)(Callback) = find<int (*)(Callback)>("opal_progress_register");
  int (*remove)(Callback) = find<int (*)(Callback)>("opal_progress_unregister");

  bool found() const { return set_yield != nullptr && add != nullptr && remove != nullptr; }

  template <class Function>
  static Function find(const char* name) {
    return reinterpret_cast<Function>(dlsym(RTLD_DEFAULT, name));
  }
};

const OpenMpi& open_mpi() {
  static const OpenMpi functions;
  return functions;
}

/// Returns the events that it has handled.
int on_poll() {
  constexpr int polls_a_turn = 128;
  thread_local int polls = 0;
  polls = (polls + 1) % polls_a_turn;
  if (polls == 0) std::this_thread::yield();
  return 0;
}

}  // namespace

PolitePolling::PolitePolling() {
  if (!open_mpi().found()) return;
  yielded_before_ = open_mpi().set_yield(false);
  open_mpi().add(on_poll);
}

PolitePolling::~PolitePolling() {
  if (!open_mpi().found()) return;
  open_mpi().remove(on_poll);
  open_mpi().set_yield(yielded_before_);
}

}  // namespace starinv
