// The words and numbers that options take, and that the report gives back.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "cli/arguments.hpp"

namespace starinv::cli {

template <class Value>
using Words = std::vector<std::pair<std::string_view, Value>>;

inline const Words<Entries> entries_words{
    {"pattern", Entries::pattern}, {"diagonal", Entries::diagonal}, {"factor", Entries::factor}};
inline const Words<std::optional<Symmetry>> symmetry_words{{"auto", std::nullopt},
                                                           {"symmetric", Symmetry::symmetric},
                                                           {"hermitian", Symmetry::hermitian},
                                                           {"general", Symmetry::general}};
inline const Words<Ordering> ordering_words{
    {"auto", Ordering::automatic}, {"scotch", Ordering::scotch}, {"ptscotch", Ordering::ptscotch},
    {"metis", Ordering::metis},    {"amd", Ordering::amd},       {"natural", Ordering::natural}};
inline const Words<Factorizer> factorizer_words{
    {"auto", Factorizer::automatic}, {"ldlt", Factorizer::ldlt}, {"superlu", Factorizer::superlu}};
inline const Words<Engine> engine_words{{"starpu", Engine::starpu}, {"mpi", Engine::mpi}};
inline const Words<bool> subtrees_words{{"auto", true}, {"off", false}};
inline const Words<Priority> priority_words{{"level", Priority::level},
                                            {"serial", Priority::serial},
                                            {"critical-path", Priority::critical_path},
                                            {"balanced", Priority::balanced}};
inline const Words<Tree> tree_words{
    {"flat", Tree::flat}, {"binary", Tree::binary}, {"shifted", Tree::shifted}};
inline const Words<Devices> devices_words{
    {"cpu", Devices::cpu}, {"opencl", Devices::opencl}, {"auto", Devices::automatic}};

/// Like `flat|binary|shifted`.
template <class Value>
std::string listed(const Words<Value>& words) {
  std::string list;
  for (const auto& entry : words) list.append(list.empty() ? "" : "|").append(entry.first);
  return list;
}

/// The one value of an option that has no word is the one that comes from a file.
template <class Value, class Wanted>
std::string word_for(const Words<Value>& words, const Wanted& wanted) {
  for (const auto& [word, value] : words) {
    if (value == wanted) return std::string(word);
  }
  return "file";
}

/// A whole number from 1 up.
std::optional<int> parse_count(std::string_view text);

/// A finite number.
std::optional<double> parse_real(std::string_view text);

/// Like `0.5`, `-1e-3i` or `0.5+0.01j`.
std::optional<Complex> parse_complex(std::string_view text);

/// Like `4x3`.
std::optional<Grid> parse_grid(std::string_view text);

}  // namespace starinv::cli
