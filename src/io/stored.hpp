// From a file that rank 0 has open to a matrix on all ranks. Every function is collective.
#pragma once

#include "base/comm.hpp"
#include "base/parallel.hpp"
#include "io/formats.hpp"

namespace starinv::io {

/// What every rank knows of one reading.
struct Reading {
  std::string name;
  const ReadOptions& options;
  Comm comm;
  Header header;

  void note(Severity severity, std::string_view text) const {
    if (comm.root()) io::note(options, name, severity, text);
  }
};

inline int threads_or_default(int threads, const Comm& comm) {
  return comm.min(threads > 0 ? threads : std::max(1, available_processors() / comm.size()));
}

// These give the entries as the file stores them, in even column ranges. Entries of a pattern have
// the value 1. The file is null on all ranks but the first.

template <class T>
Matrix<T> read_coordinates(TextReader* text, const Reading& reading);

template <class T>
Matrix<T> read_columns(ColumnFile* file, const Reading& reading);

/// For a binary file. If its triangles mirror each other exactly, the upper one is never held, and
/// the header then says so.
template <class T>
Matrix<T> read_binary_columns(ColumnFile* file, Reading& reading);

/// The matrix that tidy stored entries stand for, by the header, the options and the entries.
template <class T>
Matrix<T> settle_symmetry(Matrix<T> stored, const Reading& reading);

}  // namespace starinv::io
