// The table of options, and the ways to read it.
#pragma once

#include "options/syntax.hpp"
#include "starinv/density.hpp"

namespace starinv {

/// A row of the table: one field of Options or of DensityOptions, as text.
template <class Owner>
struct Option {
  OptionInfo info;
  /// Returns false, and changes nothing, if the text is no value.
  std::function<bool(Owner&, std::string_view)> set;
  std::function<std::string(const Owner&)> get;
};

std::span<const Option<Options>> solver_options();
std::span<const Option<DensityOptions>> density_call_options();

/// Takes `block-size`, `--block-size` or `block_size`. Null if there is none.
template <class Owner>
const Option<Owner>* find_option(std::span<const Option<Owner>> rows, std::string_view name);

/// The value of one of solver_options(), as Options::set() takes it.
std::string option_text(const Options& options, std::string_view name);

}  // namespace starinv
