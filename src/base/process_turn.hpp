// StarPU, MPI and the environment belong to the whole process, so threads take turns at them.
#pragma once

#include <mutex>

namespace starinv {

using Held = std::unique_lock<std::recursive_timed_mutex>;

/// Allows interrupts while it waits.
Held wait_for(std::recursive_timed_mutex& mutex);

/// For running tasks on the workers, or calling MPI.
Held take_process_turn();
/// Holds nothing if another thread has the turn.
Held try_process_turn();

/// For starting or stopping the workers, which changes the environment, and for looking at either.
/// It is brief, and its holder takes no other turn.
Held take_set_up_turn();

/// For a forked child, whose thread has another id and so cannot unlock them.
void reset_process_turns();

}  // namespace starinv
