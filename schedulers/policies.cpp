#include "schedulers/policies.hpp"

#include <dlfcn.h>
#include <starpu.h>

#include "base/fail.hpp"
#include "schedulers/locality_policy.hpp"

namespace starinv {
namespace {

/// Why a built-in policy cannot run our graphs; null if it can.
const char* obstacle(std::string_view name) {
  if (name == "heteroprio") return "it needs a table of its own in place of priorities";
  if (name == "graph_test") return "it holds back all tasks until the whole graph is submitted";
  return nullptr;
}

std::vector<const starpu_sched_policy*> named_policies() {
  std::vector<const starpu_sched_policy*> policies{&locality_policy()};
  for (starpu_sched_policy** policy = starpu_sched_get_predefined_policies(); *policy != nullptr;
       ++policy) {
    policies.push_back(*policy);
  }
  return policies;
}

const starpu_sched_policy& load_plugin(const std::string& path) {
  // Without a slash dlopen would search the system's folders.
  const std::string file = path.find('/') == std::string::npos ? "./" + path : path;
  void* library = dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr)
    fail(ErrorKind::input, "cannot load the scheduler plug-in: {}", dlerror());
  const auto entry =
      reinterpret_cast<starpu_sched_policy* (*)()>(dlsym(library, "starinv_scheduler"));
  if (entry == nullptr) {
    fail(ErrorKind::input,
         "{} is no scheduler plug-in: it does not export `starinv_scheduler` with C linkage", path);
  }
  const auto its_starpu = reinterpret_cast<decltype(&starpu_sched_get_predefined_policies)>(
      dlsym(library, "starpu_sched_get_predefined_policies"));
  if (its_starpu != nullptr && its_starpu() != starpu_sched_get_predefined_policies())
    fail(ErrorKind::input, "the scheduler plug-in {} is linked to another build of StarPU", path);
  const starpu_sched_policy* policy = entry();
  if (policy == nullptr || policy->push_task == nullptr) {
    fail(ErrorKind::input, "the scheduler plug-in {} gives no policy with a push_task", path);
  }
  return *policy;
}

}  // namespace

std::vector<Scheduler> list_policies() {
  std::vector<Scheduler> list;
  for (const starpu_sched_policy* policy : named_policies()) {
    if (obstacle(policy->policy_name) == nullptr)
      list.push_back({policy->policy_name, policy->policy_description});
  }
  return list;
}

const starpu_sched_policy& find_policy(const std::string& name) {
  if (name.find('/') != std::string::npos || name.ends_with(".so")) return load_plugin(name);
  if (const char* reason = obstacle(name))
    fail(ErrorKind::input, "StarPU's scheduler '{}' cannot run this task graph: {}", name, reason);
  for (const starpu_sched_policy* policy : named_policies()) {
    if (name == policy->policy_name) return *policy;
  }
  std::string names;
  for (const Scheduler& known : list_policies()) names += known.name + ", ";
  fail(ErrorKind::input, "there is no scheduler '{}'; choose from {}or give the path of a plug-in",
       name, names);
}

}  // namespace starinv
