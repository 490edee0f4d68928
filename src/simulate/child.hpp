#pragma once

#include <functional>
#include <string>

namespace starinv {

/// Runs body() in a silent fork of this process, and gives back its result or throws its error.
///
/// SimGrid can start only once in a process, installs signal and exit handlers, prints, and aborts
/// on errors. None of that may reach the caller.
std::string in_child_process(const std::function<std::string()>& body);

}  // namespace starinv
