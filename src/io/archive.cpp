#include "io/archive.hpp"

#include <archive.h>
#include <archive_entry.h>

#include <clocale>
#include <filesystem>

#include "base/fail.hpp"

namespace starinv::io {
namespace {

std::string_view reason(archive* handle) {
  const char* text = archive_error_string(handle);
  return text == nullptr ? "no cause is known" : text;
}

/// libarchive converts names to the thread's locale, and loses those that it cannot hold.
int next_header_in_utf8(archive* handle, archive_entry** entry) {
  static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  const locale_t before = uselocale(utf8);
  const int status = archive_read_next_header(handle, entry);
  uselocale(before);
  return status;
}

/// A whole zip file is read by the directory at its end, which shows that no member is missing.
enum class Seen { head, whole };

ArchiveHandle reader_for(Packing packing, Seen seen) {
  ArchiveHandle reader(archive_read_new(), archive_read_free);
  if (!reader) throw std::bad_alloc();
  if (packing == Packing::archive) {
    archive_read_support_format_tar(reader.get());
    (seen == Seen::head ? archive_read_support_format_zip_streamable
                        : archive_read_support_format_zip_seekable)(reader.get());
  } else {
    archive_read_support_format_raw(reader.get());
    archive_read_support_format_empty(reader.get());
    archive_read_support_filter_bzip2(reader.get());
    archive_read_support_filter_xz(reader.get());
    archive_read_support_filter_zstd(reader.get());
  }
  return reader;
}

la_ssize_t append_to_string(archive* /*handle*/, void* text, const void* bytes,
                            std::size_t size) noexcept {
  try {
    static_cast<std::string*>(text)->append(static_cast<const char*>(bytes), size);
    return static_cast<la_ssize_t>(size);
  } catch (const std::bad_alloc&) {
    return -1;
  }
}

}  // namespace

bool is_packed(std::string_view head, Packing packing) {
  const ArchiveHandle reader = reader_for(packing, Seen::head);
  const bool opened =
      archive_read_open_memory(reader.get(), head.data(), head.size()) == ARCHIVE_OK;
  // Anything is raw data, so only a filter that has recognised the head can fail on it.
  return packing == Packing::archive ? opened : !opened || archive_filter_count(reader.get()) > 1;
}

ArchiveReader::ArchiveReader(const Bytes& file, Packing packing)
    : file_(file), packing_(packing), archive_(reader_for(packing, Seen::whole)) {
  lseek(file.descriptor(), 0, SEEK_SET);
  if (archive_read_open_fd(archive_.get(), file.descriptor(), chunk_bytes) != ARCHIVE_OK) refuse();
}

void ArchiveReader::refuse() const {
  const std::string_view cause = reason(archive_.get());
  if (cause.find("too much memory") != std::string_view::npos) {
    fail(ErrorKind::input,
         "{} is compressed with a window above 128 MiB: unpack it first, with zstd -d --long=31",
         file_.name());
  }
  if (cause.find("Unsupported ZIP") != std::string_view::npos)
    fail(ErrorKind::input, "{}: {}: unpack it first", file_.name(), cause);
  fail(ErrorKind::input, "{}: the {} is truncated or damaged ({})", file_.name(),
       packing_ == Packing::archive ? "archive" : "compressed data", cause);
}

std::optional<std::string> ArchiveReader::next_member() {
  while (true) {
    archive_entry* entry = nullptr;
    const int status = next_header_in_utf8(archive_.get(), &entry);
    if (status == ARCHIVE_EOF) return std::nullopt;
    if (status != ARCHIVE_OK && status != ARCHIVE_WARN) refuse();
    if (archive_entry_is_encrypted(entry) != 0)
      fail(ErrorKind::input, "{} is encrypted: unpack it first", file_.name());
    const char* path = archive_entry_pathname(entry);
    const std::filesystem::path name = path == nullptr ? "?" : path;
    link_.clear();
    if (const char* target = archive_entry_hardlink(entry)) {
      link_ = std::filesystem::path(target).lexically_normal();
    } else if (const char* relative = archive_entry_symlink(entry)) {
      link_ = (name.parent_path() / relative).lexically_normal();
    } else if (archive_entry_filetype(entry) != AE_IFREG) {
      continue;
    }
    claimed_size_ = archive_entry_size(entry);
    return name.lexically_normal();
  }
}

Bytes ArchiveReader::unpack(UnpackLimit& limit) {
  limit.expect(static_cast<double>(claimed_size_));
  Bytes member = file_.successor();
  limit.unpack(*this, member);
  return member;
}

std::string_view ArchiveReader::next() {
  const la_ssize_t got = archive_read_data(archive_.get(), buffer_.data(), buffer_.size());
  if (got < 0) refuse();
  return {buffer_.data(), static_cast<std::size_t>(got)};
}

Offset ArchiveReader::used() const {
  return packing_ == Packing::archive ? file_.size() : archive_filter_bytes(archive_.get(), -1);
}

ArchiveWriter::ArchiveWriter(Packing packing) : archive_(archive_write_new(), archive_write_free) {
  archive* handle = archive_.get();
  if (handle == nullptr) throw std::bad_alloc();
  if (packing == Packing::archive) {
    checked(archive_write_set_format_zip(handle));
    checked(archive_write_zip_set_compression_store(handle));
  } else {
    checked(archive_write_set_format_raw(handle));
    checked(archive_write_add_filter_gzip(handle));
    // Digits hardly repeat, so a higher level takes several times as long and gains little.
    checked(archive_write_set_options(handle, "compression-level=1,!timestamp"));
  }
  checked(archive_write_set_bytes_per_block(handle, 0));
  checked(archive_write_open(handle, &output_, nullptr, append_to_string, nullptr));
}

void ArchiveWriter::checked(Offset status) const {
  if (status < 0) fail(ErrorKind::system, "cannot pack the output: {}", reason(archive_.get()));
}

void ArchiveWriter::begin_member(const std::string& name, Offset size) {
  const std::unique_ptr<archive_entry, void (*)(archive_entry*)> entry(archive_entry_new(),
                                                                       archive_entry_free);
  if (!entry) throw std::bad_alloc();
  archive_entry_set_pathname(entry.get(), name.c_str());
  archive_entry_set_mode(entry.get(), AE_IFREG | 0644);
  archive_entry_set_size(entry.get(), size);
  checked(archive_write_header(archive_.get(), entry.get()));
}

std::string ArchiveWriter::write(std::string_view bytes) {
  if (!bytes.empty()) checked(archive_write_data(archive_.get(), bytes.data(), bytes.size()));
  return std::exchange(output_, {});
}

std::string ArchiveWriter::finish() {
  checked(archive_write_close(archive_.get()));
  return std::exchange(output_, {});
}

}  // namespace starinv::io
