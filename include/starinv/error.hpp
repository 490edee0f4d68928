/// @file
/// The one exception of the library.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <string>

#include "starinv/export.h"

namespace starinv {

/// The values are the tool's exit codes.
enum class ErrorKind {
  system = 1,     ///< The machine failed: memory, disk or MPI.
  input = 2,      ///< Bad usage or input.
  numerical = 3,  ///< A singular matrix, or a result that failed its check.
};

/// The only exception that the library throws. A collective call throws it on every rank.
class STARINV_API Error : public std::runtime_error {
 public:
  static constexpr std::size_t most_rows = 6;

  Error(ErrorKind kind, const std::string& message, std::span<const std::int32_t> rows = {})
      : std::runtime_error(message), kind_(kind), named_(std::min(rows.size(), most_rows)) {
    std::copy_n(rows.begin(), named_, rows_.begin());
  }
  ErrorKind kind() const noexcept { return kind_; }
  /// For a singular matrix, the rows that the message names, counted from 0.
  std::span<const std::int32_t> rows() const noexcept { return {rows_.data(), named_}; }

 private:
  ErrorKind kind_;
  std::size_t named_;
  std::array<std::int32_t, most_rows> rows_{};
};

}  // namespace starinv
