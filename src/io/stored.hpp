// From a file that rank 0 has open to a matrix on all ranks. Every function is collective.
#pragma once

#include "base/comm.hpp"
#include "base/parallel.hpp"
#include "io/formats.hpp"
#include "sparse/symmetry.hpp"

namespace starinv::io {

enum class Purpose { matrix, operand, positions };

/// What every rank knows of one reading.
struct Reading {
  std::string name;
  const ReadOptions& options;
  Comm comm;
  Header header;
  Purpose purpose = Purpose::matrix;

  void note(Severity severity, std::string_view text) const {
    if (comm.root() && options.on_message)
      options.on_message(severity, name + ": " + std::string(text));
  }
};

/// Finds out early that a file's triangles mirror each other exactly, to drop the upper one.
template <class T>
class MirrorCheck {
 public:
  void add(Index row, Index column, T value) {
    symmetric_.add(row, column, value);
    if constexpr (is_complex<T>) hermitian_.add(row, column, value);
  }
  void add(const MirrorCheck& other) {
    symmetric_.add(other.symmetric_);
    hermitian_.add(other.hermitian_);
  }

  /// Whether they do, in a way that the options allow. If so, the header says it from now on.
  bool declare(Reading& reading) const {
    const std::optional<Symmetry> wanted = reading.options.symmetry;
    if (!(is_complex<T> && wanted == Symmetry::hermitian) && symmetric_.cancels(reading.comm)) {
      reading.header.declared = Declared::symmetric;
      return true;
    }
    if (is_complex<T> && wanted != Symmetry::symmetric && hermitian_.cancels(reading.comm)) {
      reading.header.declared = Declared::hermitian;
      return true;
    }
    return false;
  }

 private:
  MirrorSum symmetric_{Symmetry::symmetric};
  MirrorSum hermitian_{Symmetry::hermitian};
};

inline int threads_or_default(int threads, const Comm& comm) {
  return comm.min(threads_or_share(threads, comm.size()));
}

/// This rank's part of the items, of which each rank passes equally many to every other.
template <class Item>
std::vector<Item> dealt_evenly(const std::vector<Item>& items, const Comm& comm) {
  const ColumnRanges cuts = even_ranges(count(items), comm.size());
  std::vector<Offset> counts(comm.size());
  for (int p = 0; p < comm.size(); ++p) counts[p] = cuts[p + 1] - cuts[p];
  return comm.exchange<Item>(items, counts);
}

// These give the entries as the file stores them, in even column ranges, or just the lower triangle
// after a MirrorCheck. Entries of a pattern have the value 1. Only rank 0 has the file.

template <class T>
Matrix<T> read_coordinates(TextReader* text, Reading& reading);

template <class T>
Matrix<T> read_entry_list(const EntryList& list, Reading& reading);

template <class T>
Matrix<T> read_columns(ColumnFile* file, const Reading& reading);

/// Never holds the upper triangle unless it is needed, and then reads the file again.
template <class T>
Matrix<T> read_binary_columns(ColumnFile* file, Reading& reading);

/// The matrix that tidy stored entries stand for, by the header, the options and the entries.
template <class T>
Matrix<T> settle_symmetry(Matrix<T> stored, const Reading& reading);

}  // namespace starinv::io
