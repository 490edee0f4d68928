#include "cli/listings.hpp"

#include <fmt/ranges.h>

#include "starinv/option_table.hpp"
#include "starinv/scheduling.hpp"

namespace starinv::cli {

std::string scheduler_list() {
  std::string text;
  for (const Scheduler& scheduler : schedulers())
    text += fmt::format("{:<33}{}\n", scheduler.name, scheduler.description);
  return text + fmt::format("{:<33}{}", "PLUGIN.so", "a shared library with a policy of your own");
}

std::string option_list() {
  std::vector<std::string> lines;
  for (const OptionInfo& option : option_table()) {
    lines.push_back(fmt::format("{}\t{}\t{}\t{}", option.name, option.default_value,
                                fmt::join(option.words, "|"), option.help));
  }
  return fmt::to_string(fmt::join(lines, "\n"));
}

}  // namespace starinv::cli
