// Archives and compressed files, through libarchive.
#pragma once

#include <memory>
#include <optional>

#include "io/unpack.hpp"

struct archive;

namespace starinv::io {

using ArchiveHandle = std::unique_ptr<archive, int (*)(archive*)>;

enum class Packing {
  compressed,  ///< Read: bzip2, xz or zstd. Written: gzip.
  archive,     ///< Read: tar or zip. Written: zip, whose members are not compressed.
};

/// Whether a file that begins so is packed in that way.
bool is_packed(std::string_view head, Packing packing);

/// Goes through the regular files and links of an archive. A compressed file has one such member.
class ArchiveReader : public Packed {
 public:
  ArchiveReader(const Bytes& file, Packing packing);

  /// Goes to the next member, and returns its path.
  std::optional<std::string> next_member();
  /// The path in the archive to which the present member links; empty if it is a file.
  const std::string& link() const { return link_; }
  /// All of the present member.
  Bytes unpack(UnpackLimit& limit);

  std::string_view next() override;
  Offset used() const override;

 private:
  [[noreturn]] void refuse() const;

  const Bytes& file_;
  Packing packing_;
  ArchiveHandle archive_;
  Offset claimed_size_ = 0;
  std::string link_;
  std::string buffer_ = std::string(chunk_bytes, 0);
};

/// write() and finish() return the next bytes of the file.
class ArchiveWriter {
 public:
  explicit ArchiveWriter(Packing packing);
  ArchiveWriter(const ArchiveWriter&) = delete;
  ArchiveWriter& operator=(const ArchiveWriter&) = delete;

  /// A compressed file has one, of any name and size.
  void begin_member(const std::string& name = {}, Offset size = 0);
  std::string write(std::string_view bytes);
  std::string finish();

 private:
  void checked(Offset status) const;

  std::string output_;  ///< Must outlive the archive, which writes to it as it closes.
  ArchiveHandle archive_;
};

}  // namespace starinv::io
