#pragma once

#include <string>

namespace starinv::cli {

struct Run;

/// The finished report for people: a label and a text on each line.
std::string summary_of(const Run& run);

}  // namespace starinv::cli
