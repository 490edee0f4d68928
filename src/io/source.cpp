#include "io/source.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <zlib.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <memory>

#include "base/fail.hpp"

namespace starinv::io {
namespace {

using namespace std::string_view_literals;

static_assert(std::endian::native == std::endian::little, "binary files are read as they lie");

constexpr std::size_t chunk = std::size_t{1} << 16;
constexpr std::size_t head_bytes = 512;

/// In TMPDIR, or failing that in memory.
Descriptor nameless_file() {
  const char* folder = std::getenv("TMPDIR");
  std::string name =
      std::string(folder != nullptr && *folder != 0 ? folder : "/tmp") + "/starinvXXXXXX";
  Descriptor file(mkostemp(name.data(), O_CLOEXEC));
  if (file) {
    unlink(name.c_str());
    return file;
  }
  file = Descriptor(memfd_create("starinv", MFD_CLOEXEC));
  if (!file) fail(ErrorKind::system, "cannot make a temporary file: {}", last_failure());
  return file;
}

/// Asked before any other signature, since a PEXSI file begins with n, which can spell all of them.
Content content_of(std::string_view head) {
  std::uint32_t words[4] = {};
  if (head.size() < sizeof words) return Content::text;
  std::memcpy(words, head.data(), sizeof words);
  if (words[2] == words[0] + 1 && words[3] <= 1) return Content::pexsi_binary;
  return words[0] == 170915 ? Content::elsi_binary : Content::text;
}

struct Encoding {
  int width = 1;
  bool big_endian = false;
};

/// By the byte-order mark, or else by where the first characters have their zero bytes.
Encoding encoding_of(std::string_view head) {
  if (head.starts_with("\xff\xfe\0\0"sv)) return {4, false};
  if (head.starts_with("\0\0\xfe\xff"sv)) return {4, true};
  if (head.starts_with("\xff\xfe")) return {2, false};
  if (head.starts_with("\xfe\xff")) return {2, true};
  std::string zeros(head.substr(0, 4));
  for (char& byte : zeros) byte = byte == 0 ? '0' : 'x';
  return {zeros == "x0x0" || zeros == "0x0x" ? 2 : 1, zeros == "0x0x"};
}

/// Beyond ASCII, only the characters that the text reader gives a meaning are kept.
void append_character(std::string& text, std::uint32_t code) {
  if (code < 0x80) {
    text += static_cast<char>(code);
  } else {
    text += code == 0xfeff ? "" : code == 0xa0 ? " " : code == 0x2212 ? "-" : "?";
  }
}

void refuse_other_containers(std::string_view head, const std::string& name) {
  constexpr std::pair<std::string_view, std::string_view> signatures[] = {
      {"BZh9", "bzip2"},
      {"\xfd\x37zXZ", "xz"},
      {"\x28\xb5\x2f\xfd", "zstd"},
      {"PK\x03\x04", "zip"},
      {"\x1f\x8b", "gzip"}};
  std::string_view kind = head.size() > 262 && head.substr(257, 5) == "ustar" ? "tar" : "";
  for (const auto& [signature, its_kind] : signatures) {
    if (head.starts_with(signature)) kind = its_kind;
  }
  if (!kind.empty()) fail(ErrorKind::input, "{} holds a {} archive: unpack it first", name, kind);
  if (head.find('\0') == std::string_view::npos) return;
  fail(ErrorKind::input,
       "{} is not text, and has no little-endian PEXSI or ELSI header at offset 0", name);
}

}  // namespace

std::string input_name(const std::string& path) { return path == "-" ? "standard input" : path; }

ByteSource::ByteSource(const std::string& path) : name_(input_name(path)) {
  open_path(path);
  std::string head = piece(0, head_bytes);
  if (content_of(head) == Content::text && head.starts_with("\x1f\x8b")) {
    decompress();
    head = piece(0, head_bytes);
  }
  if (size_ == 0) fail(ErrorKind::input, "{} is empty", name_);
  content_ = content_of(head);
  if (content_ != Content::text) return;
  if (const Encoding encoding = encoding_of(head); encoding.width > 1) {
    narrow(encoding.width, encoding.big_endian ? std::endian::big : std::endian::little);
  }
  refuse_other_containers(piece(0, head_bytes), name_);
}

/// Goes on with the bytes that produce(put) passes to put().
template <class Produce>
void ByteSource::replace(Produce&& produce) {
  Descriptor copy = nameless_file();
  const std::string copy_name = fmt::format("a temporary copy of {} in TMPDIR", name_);
  Offset size = 0;
  produce([&](std::string_view bytes) {
    copy.write_all(bytes, copy_name);
    size += static_cast<Offset>(bytes.size());
  });
  file_ = std::move(copy);
  size_ = size;
}

void ByteSource::open_path(const std::string& path) {
  file_ = Descriptor(path == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                 : open(path.c_str(), O_RDONLY | O_CLOEXEC));
  struct stat status {};
  if (!file_ || fstat(file_.get(), &status) != 0) {
    fail(ErrorKind::input, "cannot open {}: {}", name_, last_failure());
  }
  if (S_ISDIR(status.st_mode)) fail(ErrorKind::input, "{} is a directory", name_);
  size_ = status.st_size;
  if (S_ISREG(status.st_mode) && lseek(file_.get(), 0, SEEK_CUR) == 0) return;
  replace([&](auto&& put) {
    std::string buffer(chunk, 0);
    for (std::string_view bytes; !(bytes = file_.read_some(buffer, name_)).empty();) put(bytes);
  });
}

void ByteSource::decompress() {
  lseek(file_.get(), 0, SEEK_SET);
  const std::unique_ptr<gzFile_s, int (*)(gzFile)> packed(gzdopen(file_.get(), "rb"), gzclose);
  if (!packed) throw std::bad_alloc();
  file_.release();
  gzbuffer(packed.get(), chunk);
  replace([&](auto&& put) {
    std::string buffer(4 * chunk, 0);
    for (int got = 0; (got = gzread(packed.get(), buffer.data(), buffer.size())) > 0;) {
      put(std::string_view(buffer.data(), got));
    }
  });
  int status = Z_OK;
  gzerror(packed.get(), &status);
  if (status == Z_OK) return;
  if (status == Z_ERRNO || status == Z_MEM_ERROR) {
    fail(ErrorKind::system, "cannot read {}: {}", name_, last_failure());
  }
  fail(ErrorKind::input, "{}, offset {}: the gzip data is {}", name_, gzoffset(packed.get()),
       status == Z_BUF_ERROR ? "truncated" : "damaged");
}

void ByteSource::narrow(int width, std::endian order) {
  replace([&](auto&& put) {
    for (Offset at = 0; at < size_; at += chunk) {
      std::string units = piece(at, chunk);
      std::string text;
      for (auto unit = units.begin(); units.end() - unit >= width; unit += width) {
        if (order == std::endian::big) std::reverse(unit, unit + width);
        std::uint32_t code = 0;
        std::memcpy(&code, &*unit, width);
        append_character(text, code);
      }
      put(text);
    }
  });
}

void ByteSource::read(Offset at, void* to, std::size_t bytes) const {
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

std::string ByteSource::piece(Offset at, std::size_t bytes) const {
  std::string text(std::min<std::size_t>(bytes, size_ - at), 0);
  read(at, text.data(), text.size());
  return text;
}

}  // namespace starinv::io
