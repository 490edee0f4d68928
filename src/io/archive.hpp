// tar, zip, bzip2, xz and zstd, through libarchive.
#pragma once

#include <memory>
#include <optional>

#include "io/content.hpp"
#include "io/unpack.hpp"

struct archive;

namespace starinv::io {

using ArchiveHandle = std::unique_ptr<archive, int (*)(archive*)>;

/// Goes through the regular files of an archive. A compressed file has one such member.
class ArchiveReader : public Packed {
 public:
  ArchiveReader(const Bytes& file, Content content);

  /// Goes to the next member, and returns its path.
  std::optional<std::string> next_member();
  /// All of the present member.
  Bytes unpack(UnpackLimit& limit);

  std::string_view next() override;
  Offset used() const override;

 private:
  bool has_members() const { return content_ == Content::tar || content_ == Content::zip; }
  [[noreturn]] void refuse() const;

  const Bytes& file_;
  Content content_;
  ArchiveHandle archive_;
  Offset claimed_size_ = 0;
  std::string buffer_ = std::string(chunk_bytes, 0);
};

/// Writes a zip file whose members are not compressed. Each call returns the next bytes of it.
class ZipWriter {
 public:
  ZipWriter();
  ZipWriter(const ZipWriter&) = delete;
  ZipWriter& operator=(const ZipWriter&) = delete;

  std::string begin_member(const std::string& name, Offset size);
  std::string write(std::string_view bytes);
  std::string finish();

 private:
  std::string checked(Offset status);

  std::string output_;  ///< Must outlive the archive, which writes to it as it closes.
  ArchiveHandle archive_;
};

}  // namespace starinv::io
