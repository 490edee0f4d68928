#include "cli/outputs.hpp"

#include <algorithm>
#include <csignal>

namespace starinv::cli {

OutputFile* Outputs::open(const std::string& path) {
  if (path.empty()) return nullptr;
  OutputFile file(path, communicator_);
  if (file.is_standard_output() && use_standard_output())
    throw Error(ErrorKind::input, "only one output can go to standard output");
  for (const std::string& input : inputs_) file.require_distinct_from(input);
  for (const OutputFile& other : files_) {
    file.require_distinct_from(other.path());
    other.require_distinct_from(path);
  }
  return &files_.emplace_back(std::move(file));
}

bool Outputs::use_standard_output() const {
  return std::any_of(files_.begin(), files_.end(),
                     [](const OutputFile& file) { return file.is_standard_output(); });
}

void Outputs::commit() {
  for (const int interrupt : {SIGINT, SIGTERM, SIGHUP}) std::signal(interrupt, SIG_IGN);
  for (OutputFile& file : files_) file.finish();
  for (OutputFile& file : files_) file.commit();
}

}  // namespace starinv::cli
