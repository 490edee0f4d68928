#pragma once

#include "io/descriptor.hpp"
#include "starinv/matrix.hpp"

namespace starinv::io {

/// How much is read or unpacked at a time.
inline constexpr std::size_t chunk_bytes = std::size_t{1} << 18;

/// A file whose size is known, and which can be read anywhere.
class Bytes {
 public:
  /// A pipe is first copied into a nameless file.
  explicit Bytes(const std::string& path);

  /// An empty nameless file for what is unpacked from this one, and is called the same.
  Bytes successor() const;
  void append(std::string_view bytes);

  /// What messages call the file.
  const std::string& name() const { return name_; }
  void rename(std::string name) { name_ = std::move(name); }
  Offset size() const { return size_; }
  /// The size of the user's file, from which this one may have been unpacked.
  Offset original_size() const { return original_size_; }
  int descriptor() const { return file_.get(); }
  /// Opens the same file for as long as this one is open.
  std::string path() const { return "/proc/self/fd/" + std::to_string(descriptor()); }

  /// Fails if the file ends first.
  void read(Offset at, void* to, std::size_t bytes) const;
  /// Shorter where the file ends first.
  std::string piece(Offset at, std::size_t bytes) const;

 private:
  Bytes() = default;

  std::string name_;
  Descriptor file_;
  Offset size_ = 0;
  Offset original_size_ = 0;
};

enum class Access { read, change };

/// A path to the same bytes, for a library that follows links to a name. A file that is nameless,
/// or is to be changed, is copied.
class NamedBytes {
 public:
  NamedBytes(const Bytes& bytes, Access access);
  NamedBytes(const NamedBytes&) = delete;
  NamedBytes& operator=(const NamedBytes&) = delete;
  ~NamedBytes();

  const char* path() const { return path_.c_str(); }

 private:
  explicit NamedBytes(std::string path) : path_(std::move(path)) {}

  std::string path_;
  Descriptor copy_;
};

}  // namespace starinv::io
