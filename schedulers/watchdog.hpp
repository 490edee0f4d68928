// A plug-in may withhold its tasks, throw, or give a task to a worker that cannot run it. From then
// on the watchdog hands out the tasks itself, so that the run can reach its end and fail there.
#pragma once

#include <string>

struct starpu_sched_policy;

namespace starinv {

/// How long a policy that holds tasks may refuse all workers: STARINV_STALL_SECONDS, or 10.
double stall_seconds();

/// Fails. The functions that follow give the fault's words.
[[noreturn]] void blame_policy(const std::string& scheduler, const std::string& fault);
std::string withholding_fault(std::size_t tasks, double seconds);
std::string misplacing_fault(const char* step, int worker);
/// For the exception that is being handled.
std::string throwing_fault();

/// The plug-in's policy under watch. Valid until the next call.
const starpu_sched_policy& watched(const starpu_sched_policy& policy, const std::string& path);

/// Fails if this scheduler has ever been caught in this process: it may still point to tasks that
/// have ended since.
void require_sound_policy(const std::string& scheduler);

}  // namespace starinv
