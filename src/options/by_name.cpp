// Options by their names.
#include <fmt/ranges.h>

#include <algorithm>

#include "base/fail.hpp"
#include "options/table.hpp"

namespace starinv {
namespace {

/// An error spells the name as the caller did, and so suits every language.
template <class Owner>
const Option<Owner>& required_option(std::span<const Option<Owner>> rows, std::string_view name) {
  if (const Option<Owner>* option = find_option(rows, name)) return *option;
  if (find_option(density_call_options(), name) != nullptr)
    fail(ErrorKind::input, "the option {} belongs to DensityOptions", name);
  if (find_option(solver_options(), name) != nullptr)
    fail(ErrorKind::input, "the option {} belongs to Options", name);
  std::vector<std::string> names;
  for (const OptionInfo& known : option_table()) names.push_back(known.name);
  fail(ErrorKind::input, "there is no option '{}'; choose from {}", name, fmt::join(names, ", "));
}

template <class Owner>
void set_option(Owner& owner, std::span<const Option<Owner>> rows, std::string_view name,
                std::string_view value) {
  const Option<Owner>& option = required_option(rows, name);
  if (!option.set(owner, value))
    fail(ErrorKind::input, "{} takes {}, not '{}'", name, describe_values(option.info), value);
}

}  // namespace

template <class Owner>
const Option<Owner>* find_option(std::span<const Option<Owner>> rows, std::string_view name) {
  std::string plain(name.starts_with("--") ? name.substr(2) : name);
  std::replace(plain.begin(), plain.end(), '_', '-');
  for (const Option<Owner>& option : rows) {
    if (option.info.name == plain) return &option;
  }
  return nullptr;
}

template const Option<Options>* find_option(std::span<const Option<Options>>, std::string_view);
template const Option<DensityOptions>* find_option(std::span<const Option<DensityOptions>>,
                                                   std::string_view);

std::string option_text(const Options& options, std::string_view name) {
  return required_option(solver_options(), name).get(options);
}

void Options::set(std::string_view name, std::string_view value) {
  set_option(*this, solver_options(), name, value);
}

void DensityOptions::set(std::string_view name, std::string_view value) {
  set_option(*this, density_call_options(), name, value);
}

std::vector<OptionInfo> option_table() {
  std::vector<OptionInfo> table;
  for (const auto& option : solver_options()) table.push_back(option.info);
  for (const auto& option : density_call_options()) table.push_back(option.info);
  return table;
}

}  // namespace starinv
