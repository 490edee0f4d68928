// How much more memory can be had.
#pragma once

#include <filesystem>

#include "base/comm.hpp"

namespace starinv {

/// Bytes that the processes of this node can still take together: free memory and swap, within the
/// limits of this process's control groups. `root` stands for "/".
double node_memory_left(const std::filesystem::path& root = "/");

/// Bytes that this process can still map under its resource limits; infinite without any.
double address_space_left();

/// Fails with both figures unless every rank can take `bytes` more. Collective.
void require_memory(double bytes, int workers, const Comm& comm);

}  // namespace starinv
