#pragma once

#include <cstdlib>
#include <optional>
#include <string>

namespace starinv {

/// Some of StarPU's and MPI's settings exist only as environment variables. The user's own values
/// win.
class DefaultVariable {
 public:
  DefaultVariable(const std::string& name, const std::string& value) {
    if (std::getenv(name.c_str()) != nullptr) return;
    name_ = name;
    setenv(name.c_str(), value.c_str(), 0);
  }
  DefaultVariable(const DefaultVariable&) = delete;
  DefaultVariable& operator=(const DefaultVariable&) = delete;
  ~DefaultVariable() {
    if (name_) unsetenv(name_->c_str());
  }

 private:
  std::optional<std::string> name_;
};

/// For a variable that we have read ourselves, and that StarPU must not obey.
class HiddenVariable {
 public:
  explicit HiddenVariable(const char* name) : name_(name) {
    if (const char* value = std::getenv(name)) value_ = value;
    if (value_) unsetenv(name);
  }
  HiddenVariable(const HiddenVariable&) = delete;
  HiddenVariable& operator=(const HiddenVariable&) = delete;
  ~HiddenVariable() {
    if (value_) setenv(name_, value_->c_str(), 1);
  }

 private:
  const char* name_;
  std::optional<std::string> value_;
};

}  // namespace starinv
