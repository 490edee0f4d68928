#pragma once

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
  Error(ErrorKind kind, const std::string& message) : std::runtime_error(message), kind_(kind) {}
  ErrorKind kind() const noexcept { return kind_; }

 private:
  ErrorKind kind_;
};

}  // namespace starinv
