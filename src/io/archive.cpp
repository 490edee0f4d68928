#include "io/archive.hpp"

#include <archive.h>
#include <archive_entry.h>

#include <clocale>

#include "io/loaded_library.hpp"

namespace starinv::io {
namespace {

struct Libarchive {
  LoadedLibrary library{STARINV_LIBARCHIVE};
  STARINV_LOADED(archive_error_string);
  STARINV_LOADED(archive_filter_bytes);
  STARINV_LOADED(archive_filter_count);
  STARINV_LOADED(archive_entry_filetype);
  STARINV_LOADED(archive_entry_free);
  STARINV_LOADED(archive_entry_new);
  STARINV_LOADED(archive_entry_pathname);
  STARINV_LOADED(archive_entry_set_mode);
  STARINV_LOADED(archive_entry_set_pathname);
  STARINV_LOADED(archive_entry_set_size);
  STARINV_LOADED(archive_entry_size);
  STARINV_LOADED(archive_read_data);
  STARINV_LOADED(archive_read_free);
  STARINV_LOADED(archive_read_new);
  STARINV_LOADED(archive_read_next_header);
  STARINV_LOADED(archive_read_open_fd);
  STARINV_LOADED(archive_read_support_filter_bzip2);
  STARINV_LOADED(archive_read_support_filter_xz);
  STARINV_LOADED(archive_read_support_filter_zstd);
  STARINV_LOADED(archive_read_support_format_empty);
  STARINV_LOADED(archive_read_support_format_raw);
  STARINV_LOADED(archive_read_support_format_tar);
  STARINV_LOADED(archive_read_support_format_zip_seekable);
  STARINV_LOADED(archive_write_close);
  STARINV_LOADED(archive_write_data);
  STARINV_LOADED(archive_write_free);
  STARINV_LOADED(archive_write_header);
  STARINV_LOADED(archive_write_new);
  STARINV_LOADED(archive_write_open);
  STARINV_LOADED(archive_write_set_bytes_per_block);
  STARINV_LOADED(archive_write_set_format_zip);
  STARINV_LOADED(archive_write_zip_set_compression_store);
};

const Libarchive& libarchive() {
  static const Libarchive loaded;
  return loaded;
}

std::string_view reason(archive* handle) {
  const char* text = libarchive().archive_error_string(handle);
  return text == nullptr ? "no cause is known" : text;
}

/// libarchive converts names to the thread's locale, and loses those that it cannot hold.
int next_header_in_utf8(archive* handle, archive_entry** entry) {
  static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  const locale_t before = uselocale(utf8);
  const int status = libarchive().archive_read_next_header(handle, entry);
  uselocale(before);
  return status;
}

int enable(archive* handle, Content content) {
  if (content == Content::tar) return libarchive().archive_read_support_format_tar(handle);
  if (content == Content::zip) return libarchive().archive_read_support_format_zip_seekable(handle);
  libarchive().archive_read_support_format_raw(handle);
  libarchive().archive_read_support_format_empty(handle);
  if (content == Content::bzip2) return libarchive().archive_read_support_filter_bzip2(handle);
  if (content == Content::xz) return libarchive().archive_read_support_filter_xz(handle);
  return libarchive().archive_read_support_filter_zstd(handle);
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

ArchiveReader::ArchiveReader(const Bytes& file, Content content)
    : file_(file),
      content_(content),
      archive_(libarchive().archive_read_new(), libarchive().archive_read_free) {
  if (!archive_) throw std::bad_alloc();
  // Any other status means that libarchive would start another program.
  if (enable(archive_.get(), content) != ARCHIVE_OK) {
    fail(ErrorKind::input, "{} holds {} data, which this libarchive cannot read: unpack it first",
         file.name(), name_of(content));
  }
  lseek(file.descriptor(), 0, SEEK_SET);
  if (libarchive().archive_read_open_fd(archive_.get(), file.descriptor(), chunk_bytes) !=
      ARCHIVE_OK)
    refuse();
  // Data that no filter has recognised would pass through as it is.
  if (!has_members() && libarchive().archive_filter_count(archive_.get()) < 2) refuse();
}

void ArchiveReader::refuse() const {
  fail(ErrorKind::input, "{}: the {} data is truncated or damaged ({})", file_.name(),
       name_of(content_), reason(archive_.get()));
}

std::optional<std::string> ArchiveReader::next_member() {
  while (true) {
    archive_entry* entry = nullptr;
    const int status = next_header_in_utf8(archive_.get(), &entry);
    if (status == ARCHIVE_EOF) return std::nullopt;
    if (status != ARCHIVE_OK && status != ARCHIVE_WARN) refuse();
    if (libarchive().archive_entry_filetype(entry) != AE_IFREG) continue;
    claimed_size_ = libarchive().archive_entry_size(entry);
    const char* path = libarchive().archive_entry_pathname(entry);
    return path == nullptr ? "?" : path;
  }
}

Bytes ArchiveReader::unpack(UnpackLimit& limit) {
  limit.expect(static_cast<double>(claimed_size_));
  Bytes member = file_.successor();
  limit.unpack(*this, member);
  return member;
}

std::string_view ArchiveReader::next() {
  const la_ssize_t got =
      libarchive().archive_read_data(archive_.get(), buffer_.data(), buffer_.size());
  if (got < 0) refuse();
  return {buffer_.data(), static_cast<std::size_t>(got)};
}

Offset ArchiveReader::used() const {
  return has_members() ? file_.size() : libarchive().archive_filter_bytes(archive_.get(), -1);
}

ZipWriter::ZipWriter()
    : archive_(libarchive().archive_write_new(), libarchive().archive_write_free) {
  if (!archive_) throw std::bad_alloc();
  checked(libarchive().archive_write_set_format_zip(archive_.get()));
  checked(libarchive().archive_write_zip_set_compression_store(archive_.get()));
  checked(libarchive().archive_write_set_bytes_per_block(archive_.get(), 0));
  checked(libarchive().archive_write_open(archive_.get(), &output_, nullptr, append_to_string,
                                          nullptr));
}

std::string ZipWriter::checked(Offset status) {
  if (status < 0) fail(ErrorKind::system, "cannot make a zip file: {}", reason(archive_.get()));
  return std::exchange(output_, {});
}

std::string ZipWriter::begin_member(const std::string& name, Offset size) {
  const std::unique_ptr<archive_entry, void (*)(archive_entry*)> entry(
      libarchive().archive_entry_new(), libarchive().archive_entry_free);
  if (!entry) throw std::bad_alloc();
  libarchive().archive_entry_set_pathname(entry.get(), name.c_str());
  libarchive().archive_entry_set_mode(entry.get(), AE_IFREG | 0644);
  libarchive().archive_entry_set_size(entry.get(), size);
  return checked(libarchive().archive_write_header(archive_.get(), entry.get()));
}

std::string ZipWriter::write(std::string_view bytes) {
  if (bytes.empty()) return {};
  return checked(libarchive().archive_write_data(archive_.get(), bytes.data(), bytes.size()));
}

std::string ZipWriter::finish() {
  return checked(libarchive().archive_write_close(archive_.get()));
}

}  // namespace starinv::io
