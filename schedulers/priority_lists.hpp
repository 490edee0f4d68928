// Priority lists. Each gives every supernode a number: the lower, the sooner.
#pragma once

#include <utility>

#include "starinv/options.hpp"

namespace starinv {

#define PRIORITY_LIST(name, function) std::vector<double> function(std::span<const Supernode> tree);
#include "schedulers/priority_lists.def"
#undef PRIORITY_LIST

/// Each built-in list's name, and the value that stands for it in Options::priority.
std::vector<std::pair<std::string, Priority>> priority_names();

/// `list` is one of priority_names().
std::vector<double> built_in_priorities(Priority list, std::span<const Supernode> tree);

}  // namespace starinv
