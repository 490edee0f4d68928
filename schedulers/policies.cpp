#include "schedulers/policies.hpp"

#include <dlfcn.h>
#include <starpu.h>

#include <array>
#include <cstdlib>

#include "base/fail.hpp"
#include "schedulers/own_policies.hpp"

namespace starinv {
namespace {

/// Why a built-in policy cannot run our graphs; null if it can.
const char* obstacle(std::string_view name) {
  if (name == "heteroprio") return "it needs a table of its own in place of priorities";
  if (name == "graph_test") return "it holds back all tasks until the whole graph is submitted";
  return nullptr;
}

struct OwnPolicy {
  const PolicyEntry& entry;
  const char* description;
};

const std::array own_policies{
    OwnPolicy{locality_policy, "by priority, then where the data is"},
    OwnPolicy{hybrid_policy, "accelerators take the tasks that they speed up most"}};

std::vector<const starpu_sched_policy*> starpu_policies() {
  std::vector<const starpu_sched_policy*> policies;
  for (starpu_sched_policy** policy = starpu_sched_get_predefined_policies(); *policy != nullptr;
       ++policy) {
    policies.push_back(*policy);
  }
  return policies;
}

template <class Function>
Function* symbol_in(void* library, const char* name) {
  return reinterpret_cast<Function*>(dlsym(library, name));
}

const PolicyEntry* portable_policy(const PolicyEntry* entry, const std::string& path) {
  if (entry == nullptr || entry->version != PolicyEntry::current_version) {
    fail(ErrorKind::input, "the scheduler plug-in {} was built for another version of StarInv",
         path);
  }
  return entry;
}

const starpu_sched_policy* native_policy(void* library, const std::string& path) {
  const auto entry = symbol_in<starpu_sched_policy*()>(library, "starinv_scheduler");
  if (entry == nullptr) {
    fail(ErrorKind::input,
         "{} is no scheduler plug-in: it has no STARINV_POLICY, and does not export "
         "`starinv_scheduler` with C linkage",
         path);
  }
  const auto its_policies =
      symbol_in<starpu_sched_policy**()>(library, "starpu_sched_get_predefined_policies");
  if (its_policies != nullptr && its_policies() != starpu_sched_get_predefined_policies())
    fail(ErrorKind::input, "the scheduler plug-in {} is linked to another build of StarPU", path);
  const starpu_sched_policy* policy = entry();
  if (policy == nullptr || policy->push_task == nullptr) {
    fail(ErrorKind::input, "the scheduler plug-in {} gives no policy with a push_task", path);
  }
  return policy;
}

FoundPolicy load_plugin(const std::string& path) {
  // Without a slash dlopen would search the system's folders.
  const std::string file = path.find('/') == std::string::npos ? "./" + path : path;
  void* library = dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr)
    fail(ErrorKind::input, "cannot load the scheduler plug-in: {}", dlerror());
  if (const auto entry = symbol_in<const PolicyEntry*()>(library, "starinv_policy"))
    return {.portable = portable_policy(entry(), path), .plugin = true};
  return {.native = native_policy(library, path), .plugin = true};
}

void require_fit(const std::string& name, Hardware hardware) {
  if (find_policy(name).portable == &locality_policy && hardware != Hardware::cpus) {
    fail(ErrorKind::input,
         "the scheduler '{}' is for CPU workers alone; with devices take the default, or one of "
         "StarPU's",
         name);
  }
}

}  // namespace

std::vector<Scheduler> list_policies() {
  std::vector<Scheduler> list;
  list.reserve(own_policies.size());
  for (const OwnPolicy& own : own_policies) list.push_back({own.entry.name, own.description});
  for (const starpu_sched_policy* policy : starpu_policies()) {
    if (obstacle(policy->policy_name) == nullptr)
      list.push_back({policy->policy_name, policy->policy_description});
  }
  return list;
}

FoundPolicy find_policy(const std::string& name) {
  if (name.find('/') != std::string::npos || name.ends_with(".so")) return load_plugin(name);
  if (const char* reason = obstacle(name))
    fail(ErrorKind::input, "StarPU's scheduler '{}' cannot run this task graph: {}", name, reason);
  for (const OwnPolicy& own : own_policies) {
    if (name == own.entry.name) return {.portable = &own.entry};
  }
  for (const starpu_sched_policy* policy : starpu_policies()) {
    if (name == policy->policy_name) return {.native = policy};
  }
  std::string names;
  for (const Scheduler& known : list_policies()) names += known.name + ", ";
  fail(ErrorKind::input, "there is no scheduler '{}'; choose from {}or give the path of a plug-in",
       name, names);
}

std::string policy_in_environment() {
  const char* set = std::getenv("STARPU_SCHED");
  return set == nullptr || std::string_view(set) == "auto" ? "" : set;
}

std::string choose_policy(const std::string& option, Hardware hardware) {
  if (!option.empty()) {
    require_fit(option, hardware);
    return option;
  }
  std::string variable = policy_in_environment();
  if (variable.empty())
    return hardware == Hardware::cpus ? locality_policy.name : hybrid_policy.name;
  try {
    require_fit(variable, hardware);
  } catch (const Error& error) {
    fail(error.kind(), "STARPU_SCHED is set, and {}", error.what());
  }
  return variable;
}

}  // namespace starinv
