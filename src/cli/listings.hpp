// What the tool prints in place of a run.
#pragma once

#include <string>

namespace starinv::cli {

/// For `--scheduler help`.
std::string scheduler_list();

/// For `--options`, which scripts read: on each line the name, the default, the words and the help,
/// with tabs between them.
std::string option_list();

}  // namespace starinv::cli
