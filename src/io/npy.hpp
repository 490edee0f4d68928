// The header of NumPy's files of one array.
#pragma once

#include <optional>
#include <vector>

#include "io/number_array.hpp"

namespace starinv::io {

class NpyFile {
 public:
  explicit NpyFile(Bytes file);

  /// Fails unless the array has this many dimensions.
  const std::vector<Offset>& shape(std::size_t dimensions) const;
  /// How far apart neighbours in this dimension lie.
  Offset stride(std::size_t dimension) const;

  // These refer to this file, and fail if it holds something else.
  NumberArray numbers() const;
  NumberArray integers() const;

  /// For an array that is one short string.
  std::string word() const;

 private:
  [[noreturn]] void refuse(std::string_view fault) const;
  std::string_view after_key(std::string_view header, std::string_view key) const;

  Bytes file_;
  std::string type_;
  std::vector<Offset> shape_;
  Offset size_ = 1;
  bool by_columns_ = false;
  Offset data_at_ = 0;
};

/// For a vector of this length, or for a scalar. `type` reads like "<f8".
std::string npy_header(std::string_view type, std::optional<Offset> length);

}  // namespace starinv::io
