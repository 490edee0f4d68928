#include "io/descriptor.hpp"

#include <poll.h>

#include <cerrno>
#include <csignal>
#include <system_error>

#include "base/fail.hpp"

namespace starinv::io {
namespace {

/// A closed pipe or a file size limit would end the process with a signal. While these are blocked,
/// write() returns an error instead.
class WriteSignalsBlocked {
 public:
  WriteSignalsBlocked() {
    sigemptyset(&signals_);
    sigaddset(&signals_, SIGPIPE);
    sigaddset(&signals_, SIGXFSZ);
    pthread_sigmask(SIG_BLOCK, &signals_, &before_);
  }
  WriteSignalsBlocked(const WriteSignalsBlocked&) = delete;
  WriteSignalsBlocked& operator=(const WriteSignalsBlocked&) = delete;
  ~WriteSignalsBlocked() {
    const timespec at_once{};
    while (sigtimedwait(&signals_, nullptr, &at_once) > 0) {
    }
    pthread_sigmask(SIG_SETMASK, &before_, nullptr);
  }

 private:
  sigset_t signals_{};
  sigset_t before_{};
};

/// Whether to try again after a failure. An inherited pipe may be non-blocking.
bool recovers(int descriptor, short event) {
  if (errno != EAGAIN) return errno == EINTR;
  pollfd wanted{descriptor, event, 0};
  poll(&wanted, 1, -1);
  return true;
}

}  // namespace

void Descriptor::write_all(std::string_view bytes, std::string_view name) const {
  const WriteSignalsBlocked blocked;
  while (!bytes.empty()) {
    if (const ssize_t written = write(number_, bytes.data(), bytes.size()); written >= 0) {
      bytes.remove_prefix(written);
    } else if (!recovers(number_, POLLOUT)) {
      fail(ErrorKind::system, "cannot write {}: {}", name, last_failure());
    }
  }
}

std::string_view Descriptor::read_some(std::string& buffer, std::string_view name) const {
  while (true) {
    const ssize_t got = read(number_, buffer.data(), buffer.size());
    if (got >= 0) return {buffer.data(), static_cast<std::size_t>(got)};
    if (!recovers(number_, POLLIN))
      fail(ErrorKind::system, "cannot read {}: {}", name, last_failure());
  }
}

std::string last_failure() { return std::generic_category().message(errno); }

}  // namespace starinv::io
