#pragma once

#include <deque>
#include <string>
#include <vector>

#include "starinv/io.hpp"

namespace starinv::cli {

/// The files that a run writes: all appear on commit(), or none does. Collective.
class Outputs {
 public:
  Outputs(std::vector<std::string> inputs, MPI_Comm communicator)
      : inputs_(std::move(inputs)), communicator_(communicator) {}

  /// Call it before the computation. Refuses an input or another output. Null for an empty path.
  OutputFile* open(const std::string& path);

  bool use_standard_output() const;

  /// From here on the run ignores interrupts, which could leave some files new and others old.
  void commit();

 private:
  std::vector<std::string> inputs_;
  MPI_Comm communicator_;
  std::deque<OutputFile> files_;
};

}  // namespace starinv::cli
