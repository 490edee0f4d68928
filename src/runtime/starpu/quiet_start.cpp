#include "runtime/starpu/quiet_start.hpp"

#include <starpu.h>

#include <atomic>
#include <string_view>

namespace starinv {
namespace {

std::atomic<std::FILE*> destination;

/// The stream buffers lines. Without a buffer, glibc would pass a long one on in pieces.
ssize_t pass_on(void* /*cookie*/, const char* data, std::size_t size) {
  const std::string_view text(data, size);
  const bool stray = text.starts_with("[starpu]") &&
                     text.ends_with("as set by installation directory does not exist\n");
  return static_cast<ssize_t>(stray ? size : std::fwrite(data, 1, size, destination));
}

std::FILE* open_filter() {
  std::FILE* stream = fopencookie(nullptr, "w", {.write = pass_on});
  if (stream != nullptr) std::setvbuf(stream, nullptr, _IOLBF, 0);
  return stream;
}

}  // namespace

QuietStart::QuietStart() {
  if (STARPU_MAJOR_VERSION == 1 && STARPU_MINOR_VERSION < 4) return;
  // Never closed, since other threads, and libraries that start meanwhile, may keep the pointer.
  static std::FILE* const filter = open_filter();
  if (filter == nullptr || filter == before_) return;
  destination = before_;
  stderr = filter;
}

QuietStart::~QuietStart() {
  std::fflush(stderr);
  stderr = before_;
}

}  // namespace starinv
