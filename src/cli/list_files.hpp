// Files that have a line for each supernode. Reading them is collective.
#pragma once

#include "cli/run.hpp"

namespace starinv::cli {

PriorityFunction read_priorities(Run& run, const std::string& path);

MappingFunction read_mapping(Run& run, const std::string& path);

}  // namespace starinv::cli
