// The defaults that STARINV_OPTIONS gives.
#include <cstdlib>
#include <sstream>

#include "base/fail.hpp"
#include "options/table.hpp"

namespace starinv {
namespace {

template <class Owner>
Owner with_defaults(Owner options, std::span<const Option<Owner>> rows) {
  const char* text = std::getenv("STARINV_OPTIONS");
  if (std::exchange(options.has_environment, true) || text == nullptr) return options;
  const Owner given = options;
  std::istringstream words(text);
  for (std::string word; words >> word;) {
    const std::size_t at = word.find('=');
    if (at == std::string::npos)
      fail(ErrorKind::input, "STARINV_OPTIONS takes words like threads=4, not '{}'", word);
    const std::string name = word.substr(0, at);
    const std::string value = word.substr(at + 1);
    try {
      find_option(density_call_options(), name) != nullptr ? DensityOptions().set(name, value)
                                                           : Options().set(name, value);
    } catch (const Error& error) {
      fail(ErrorKind::input, "in STARINV_OPTIONS, {}", error.what());
    }
    const Option<Owner>* option = find_option(rows, name);
    if (option != nullptr && option->get(given) == option->info.default_value)
      option->set(options, value);
  }
  return options;
}

}  // namespace

Options with_environment(Options options) {
  return with_defaults(std::move(options), solver_options());
}

DensityOptions with_environment(DensityOptions options) {
  return with_defaults(options, density_call_options());
}

}  // namespace starinv
