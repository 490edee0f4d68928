// How the values of options are written.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "starinv/option_table.hpp"
#include "starinv/options.hpp"

namespace starinv {

template <class Value>
using Words = std::vector<std::pair<std::string, Value>>;

template <class Value>
struct Syntax {
  OptionType type;
  std::vector<std::string> words;
  /// Empty for a text that is no value.
  std::function<std::optional<Value>(std::string_view)> read;
  /// Different values give different texts, and read() refuses the text of an invalid value.
  std::function<std::string(const Value&)> write;
};

/// `unlisted` are not on offer, since they mean nothing until another field is filled in.
template <class Value>
Syntax<Value> one_of(Words<Value> words, const Words<Value>& unlisted = {}) {
  Syntax<Value> syntax{OptionType::word};
  for (const auto& entry : words) syntax.words.push_back(entry.first);
  words.insert(words.end(), unlisted.begin(), unlisted.end());
  syntax.read = [words](std::string_view text) -> std::optional<Value> {
    for (const auto& entry : words) {
      if (entry.first == text) return std::make_optional(entry.second);
    }
    return std::nullopt;
  };
  syntax.write = [words](const Value& value) -> std::string {
    for (const auto& entry : words) {
      if (entry.second == value) return entry.first;
    }
    return "a value with no name";
  };
  return syntax;
}

Syntax<int> whole_number();
/// `auto` stands for 0.
Syntax<int> auto_or_whole_number();
/// `none` stands for 0.
Syntax<int> none_or_whole_number();
Syntax<double> real_number();
/// A number above 0, or `inf`.
Syntax<double> limit();
/// `auto` stands for zeros.
Syntax<Grid> auto_or_grid();
/// `auto` stands for the empty text.
Syntax<std::string> policy_or_plugin();

/// Completes "the option takes".
std::string describe_values(const OptionInfo& option);

}  // namespace starinv
