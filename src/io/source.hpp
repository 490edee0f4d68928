// The bytes of an input. A pipe, a gzip file or UTF-16 text is first copied, plain, into a nameless
// temporary file, so that every reader knows the size and can read anywhere.
#pragma once

#include <bit>

#include "io/descriptor.hpp"
#include "starinv/matrix.hpp"

namespace starinv::io {

enum class Content { text, pexsi_binary, elsi_binary };

/// What messages call the input at this path.
std::string input_name(const std::string& path);

class ByteSource {
 public:
  explicit ByteSource(const std::string& path);

  const std::string& name() const { return name_; }
  Offset size() const { return size_; }
  Content content() const { return content_; }

  /// Fails if the file ends first.
  void read(Offset at, void* to, std::size_t bytes) const;
  /// Shorter where the file ends first.
  std::string piece(Offset at, std::size_t bytes) const;

 private:
  template <class Produce>
  void replace(Produce&& produce);
  void open_path(const std::string& path);
  void decompress();
  void narrow(int width, std::endian order);

  std::string name_;
  Descriptor file_;
  Offset size_ = 0;
  Content content_ = Content::text;
};

}  // namespace starinv::io
