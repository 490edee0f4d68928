// Other libraries abort, or retry for ever, when they get no memory. So under a limit on the
// address space (ulimit -v, -d) we try beforehand what they will need.
#pragma once

#include <cstddef>
#include <string_view>

namespace starinv {

constexpr std::size_t mebibyte = std::size_t{1} << 20;

bool address_space_is_limited();

/// Whether so much more can be mapped now.
bool has_address_space(std::size_t bytes);

/// Fails unless it can. `purpose` completes "for ...".
void require_address_space(std::size_t bytes, std::string_view purpose);

/// What the stacks of so many new threads take.
std::size_t stack_bytes(int threads);

}  // namespace starinv
