// For matio, whose HDF5 brings thirty more libraries. Linking it would add half to every start.
#pragma once

#include <dlfcn.h>

#include <cstring>

#include "base/address_space.hpp"
#include "base/bundle.hpp"
#include "base/fail.hpp"

namespace starinv::io {

/// Stays loaded for the life of the process.
class LoadedLibrary {
 public:
  /// From the bundle or the path that the build found, or else from wherever the system keeps it.
  explicit LoadedLibrary(const char* path) {
    const char* name = std::strrchr(path, '/') + 1;
    handle_ = dlopen(bundled(name).value_or(path).c_str(), RTLD_LAZY | RTLD_LOCAL);
    if (handle_ == nullptr) handle_ = dlopen(name, RTLD_LAZY | RTLD_LOCAL);
    if (handle_ != nullptr) return;
    const std::string cause = dlerror();
    require_address_space(128 * mebibyte, "the library that reads this kind of file");
    fail(ErrorKind::system, "this kind of file needs a library that is missing: {}", cause);
  }

  /// Also from the libraries that this one needs.
  template <class Function>
  Function* function(const char* name) const {
    void* address = dlsym(handle_, name);
    if (address == nullptr) fail(ErrorKind::system, "cannot load {}: {}", name, dlerror());
    return reinterpret_cast<Function*>(address);
  }

 private:
  void* handle_;
};

}  // namespace starinv::io

/// Declares a member for one of the functions of the member `library`.
// NOLINTNEXTLINE(bugprone-macro-parentheses)
#define STARINV_LOADED(name) decltype(::name)* name = library.function<decltype(::name)>(#name)
