/// @file
/// The options that can be set by name, for programs that offer them to their own users.
#pragma once

#include <string>
#include <vector>

#include "starinv/export.h"

namespace starinv {

/// What an option takes beside its words.
enum class OptionType {
  word,    ///< Nothing else.
  count,   ///< A whole number from 1 up.
  real,    ///< A finite number.
  grid,    ///< Rows and columns, like 4x3.
  plugin,  ///< The path of a shared library.
  limit,   ///< A number above 0, or infinity.
};

/// What an option bears on. DensityOptions::set() takes `density_call`, and Options::set() the
/// rest.
enum class OptionGroup { matrix, analysis, execution, density_solver, density_call };

struct OptionInfo {
  std::string name;  ///< Like `block-size`.
  OptionGroup group = OptionGroup::analysis;
  OptionType type = OptionType::word;
  std::vector<std::string> words;
  std::string default_value;
  std::string help;
};

/// Every option that says how to compute. Local.
STARINV_API std::vector<OptionInfo> option_table();

}  // namespace starinv
