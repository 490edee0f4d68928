#include "options/syntax.hpp"

#include <fmt/ranges.h>

#include <limits>

#include "base/number_text.hpp"
#include "schedulers/policies.hpp"

namespace starinv {
namespace {

/// Adds the word for the value with which a field leaves the choice to the library, or is unused.
template <class Value>
Syntax<Value> auto_or(Syntax<Value> syntax, const char* word = "auto") {
  syntax.words.insert(syntax.words.begin(), word);
  syntax.read = [read = syntax.read, word](std::string_view text) {
    return text == word ? Value{} : read(text);
  };
  syntax.write = [write = syntax.write, word](const Value& value) {
    const std::string text = write(value);
    return text == write(Value{}) ? word : text;
  };
  return syntax;
}

std::optional<Grid> parse_grid(std::string_view text) {
  const std::size_t cut = text.find_first_of("xX");
  if (cut == std::string_view::npos) return std::nullopt;
  const std::optional<int> rows = parse_count(text.substr(0, cut));
  const std::optional<int> columns = parse_count(text.substr(cut + 1));
  if (!rows || !columns || *rows > std::numeric_limits<int>::max() / *columns) return std::nullopt;
  return Grid{*rows, *columns};
}

/// A name is looked up at once, and fails with its own reason. A path waits for the analysis, where
/// a rank that cannot load it can tell the others.
std::optional<std::string> parse_policy(std::string_view text) {
  if (text.empty()) return std::nullopt;
  if (text.find_first_of("./") == std::string_view::npos) find_policy(std::string(text));
  return std::string(text);
}

const char* beside_words(OptionType type) {
  switch (type) {
    case OptionType::word:
      break;
    case OptionType::count:
      return "a whole number from 1 up";
    case OptionType::real:
      return "a finite number";
    case OptionType::limit:
      return "a number above 0, or inf";
    case OptionType::grid:
      return "rows and columns like 4x3";
    case OptionType::plugin:
      return "the path of a plug-in";
  }
  return "";
}

}  // namespace

Syntax<int> whole_number() {
  return {OptionType::count, {}, parse_count, [](int number) { return std::to_string(number); }};
}

Syntax<int> auto_or_whole_number() { return auto_or(whole_number()); }

Syntax<int> none_or_whole_number() { return auto_or(whole_number(), "none"); }

Syntax<double> real_number() {
  return {OptionType::real, {}, parse_real, [](double number) { return fmt::to_string(number); }};
}

Syntax<double> limit() {
  const auto read = [](std::string_view text) {
    const std::optional<double> number = parse_whole_text<double>(text);
    return number && *number > 0 ? number : std::nullopt;
  };
  return {OptionType::limit, {}, read, real_number().write};
}

Syntax<Grid> auto_or_grid() {
  const auto write = [](Grid grid) { return fmt::format("{}x{}", grid.rows, grid.columns); };
  return auto_or<Grid>({OptionType::grid, {}, parse_grid, write});
}

Syntax<std::string> policy_or_plugin() {
  std::vector<std::string> names;
  for (const Scheduler& policy : list_policies()) names.push_back(policy.name);
  return auto_or<std::string>({OptionType::plugin, names, parse_policy, std::identity()});
}

std::string describe_values(const OptionInfo& option) {
  const std::string_view other = beside_words(option.type);
  return fmt::format("{}{}{}", fmt::join(option.words, "|"),
                     option.words.empty() || other.empty() ? "" : " or ", other);
}

}  // namespace starinv
