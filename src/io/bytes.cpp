#include "io/bytes.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstdlib>

#include "base/fail.hpp"

namespace starinv::io {
namespace {

static_assert(std::endian::native == std::endian::little, "binary files are read as they lie");

/// For mkostemp.
std::string temporary_name() {
  const char* folder = std::getenv("TMPDIR");
  return std::string(folder != nullptr && *folder != 0 ? folder : "/tmp") + "/starinvXXXXXX";
}

/// In TMPDIR, or failing that in memory.
Descriptor nameless_file() {
  std::string name = temporary_name();
  Descriptor file(mkostemp(name.data(), O_CLOEXEC));
  if (file) {
    unlink(name.c_str());
    return file;
  }
  file = Descriptor(memfd_create("starinv", MFD_CLOEXEC));
  if (!file) fail(ErrorKind::system, "cannot make a temporary file: {}", last_failure());
  return file;
}

std::string copy_of(const std::string& name) {
  return fmt::format("a temporary copy of {} in TMPDIR", name);
}

}  // namespace

Bytes::Bytes(const std::string& path)
    : name_(path == "-" ? "standard input" : path),
      file_(path == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                        : open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
  struct stat status {};
  if (!file_ || fstat(file_.get(), &status) != 0) {
    fail(ErrorKind::input, "cannot open {}: {}", name_, last_failure());
  }
  if (S_ISDIR(status.st_mode)) fail(ErrorKind::input, "{} is a directory", name_);
  if (S_ISREG(status.st_mode) && lseek(file_.get(), 0, SEEK_CUR) == 0) {
    size_ = status.st_size;
  } else {
    const Descriptor stream = std::exchange(file_, nameless_file());
    std::string buffer(chunk_bytes, 0);
    for (std::string_view bytes; !(bytes = stream.read_some(buffer, name_)).empty();) append(bytes);
  }
  original_size_ = size_;
}

Bytes Bytes::successor() const {
  Bytes next;
  next.name_ = name_;
  next.file_ = nameless_file();
  next.original_size_ = original_size_;
  return next;
}

void Bytes::append(std::string_view bytes) {
  file_.write_all(bytes, copy_of(name_));
  size_ += static_cast<Offset>(bytes.size());
}

void Bytes::read(Offset at, void* to, std::size_t bytes) const {
  for (auto* next = static_cast<char*>(to); bytes > 0;) {
    const ssize_t got = pread(file_.get(), next, bytes, at);
    if (got == 0)
      fail(ErrorKind::input, "{}, offset {}: the file is truncated", name_, std::min(at, size_));
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) fail(ErrorKind::system, "cannot read {}: {}", name_, last_failure());
    next += got;
    at += got;
    bytes -= got;
  }
}

std::string Bytes::piece(Offset at, std::size_t bytes) const {
  std::string text(std::min<std::size_t>(bytes, size_ - at), 0);
  read(at, text.data(), text.size());
  return text;
}

// Once the other constructor has run, a failure here removes the copy.
NamedBytes::NamedBytes(const Bytes& bytes, Access access) : NamedBytes(bytes.path()) {
  struct stat status {};
  if (access == Access::read && stat(path(), &status) == 0 && status.st_nlink > 0) return;
  path_ = temporary_name();
  copy_ = Descriptor(mkostemp(path_.data(), O_CLOEXEC));
  if (!copy_) fail(ErrorKind::system, "cannot make {}: {}", copy_of(bytes.name()), last_failure());
  for (Offset at = 0; at < bytes.size(); at += chunk_bytes)
    copy_.write_all(bytes.piece(at, chunk_bytes), copy_of(bytes.name()));
}

NamedBytes::~NamedBytes() {
  if (copy_) unlink(path());
}

}  // namespace starinv::io
