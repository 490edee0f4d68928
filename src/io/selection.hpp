// FILE:NAME stands for one of the several matrices in a file.
#pragma once

#include <sys/stat.h>

#include <string>

namespace starinv::io {

struct Selection {
  std::string file;
  std::string name;  ///< Empty if the path names only a file.
};

/// A path that exists is a file, whatever colons it has.
inline Selection selection_in(const std::string& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) == 0) return {path, ""};
  for (auto colon = path.rfind(':'); colon != std::string::npos && colon > 0;
       colon = path.rfind(':', colon - 1)) {
    const std::string file = path.substr(0, colon);
    if (stat(file.c_str(), &status) == 0 && !S_ISDIR(status.st_mode))
      return {file, path.substr(colon + 1)};
  }
  return {path, ""};
}

}  // namespace starinv::io
