#pragma once

#include <cstdlib>

namespace starinv {

/// Some of StarPU's settings exist only as environment variables. The user's own values win.
class DefaultVariable {
 public:
  DefaultVariable(const char* name, const char* value)
      : name_(std::getenv(name) == nullptr ? name : nullptr) {
    if (name_ != nullptr) setenv(name_, value, 0);
  }
  DefaultVariable(const DefaultVariable&) = delete;
  DefaultVariable& operator=(const DefaultVariable&) = delete;
  ~DefaultVariable() {
    if (name_ != nullptr) unsetenv(name_);
  }

 private:
  const char* name_;
};

}  // namespace starinv
