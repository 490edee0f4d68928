// matio unpacks without a limit, and misses some damage. These go before it.
#pragma once

#include <vector>

#include "io/bytes.hpp"
#include "io/loaded_library.hpp"

namespace starinv::io {

/// Whether a MATLAB file is of version 7.3.
bool is_hdf5(const Bytes& file);

/// A file of version 5 to 7 with only the sparse matrices and structs of this one, uncompressed.
Bytes plain_variables(const Bytes& file);

/// A look at a file of version 7.3 through matio's own HDF5, which prints nothing meanwhile.
class Hdf5File {
 public:
  Hdf5File(const LoadedLibrary& matio, const char* path, Access access);
  Hdf5File(const Hdf5File&) = delete;
  Hdf5File& operator=(const Hdf5File&) = delete;
  ~Hdf5File();

  bool is_open() const { return file_ >= 0; }

  /// The variables that are sparse matrices, or structs with one.
  std::vector<std::string> holders() const;
  void remove_all_but_holders();

  /// About what the arrays of a sparse variable, such as "Problem.A", take in memory.
  double bytes_of(std::string variable) const;

 private:
  /// HDF5's hid_t. matio may be built without HDF5, so its header is not asked for.
  using Id = std::int64_t;

  std::vector<std::string> names_in(const std::string& group) const;
  bool holds_sparse(const std::string& object, int depth) const;

  const LoadedLibrary& matio_;
  int (*set_printer_)(Id, void*, void*);
  int (*close_)(Id);
  void* printer_ = nullptr;
  void* printer_data_ = nullptr;
  Id file_ = -1;
};

}  // namespace starinv::io
