#pragma once

#include <unistd.h>

#include <string>
#include <string_view>
#include <utility>

namespace starinv::io {

/// An open file, or none.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(other.release()) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() {
    if (number_ >= 0) close(number_);
  }

  int get() const { return number_; }
  int release() { return std::exchange(number_, -1); }
  explicit operator bool() const { return number_ >= 0; }

  /// A failure is a system error about `name`, and never a signal.
  void write_all(std::string_view bytes, std::string_view name) const;

  /// The next bytes; none at the end.
  std::string_view read_some(std::string& buffer, std::string_view name) const;

 private:
  int number_;
};

/// What errno means.
std::string last_failure();

}  // namespace starinv::io
