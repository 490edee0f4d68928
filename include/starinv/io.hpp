/// @file
/// Matrix files; docs/reference/formats.md describes them.
///
/// Everything here is collective over the given communicator, and only its rank 0 touches a file.
/// MPI_COMM_NULL stands for this process alone. The path `-` is standard input or output. Where
/// a file holds several matrices, the path `FILE:NAME` reads one of them.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "starinv/error.hpp"
#include "starinv/matrix.hpp"
#include "starinv/options.hpp"

namespace starinv {

struct ReadOptions {
  MPI_Comm communicator = MPI_COMM_NULL;
  /// For a file that does not say, or says wrongly. Symmetric and Hermitian average two triangles
  /// that nearly agree. General gives both triangles, and never infers one from the other unless
  /// the file says so. Without it, one triangle in a file that does not say is an error.
  std::optional<Symmetry> symmetry;
  /// For parsing, on each rank. 0 divides this process's processors among the ranks.
  int threads = 0;
  /// Gets warnings and notes on what is unusual. A file that could mean two things is an error.
  MessageHandler on_message;
  /// The order that the caller expects, if it knows. Up to it, any number of rows may be empty.
  Index order = 0;
};

using AnyMatrix = std::variant<Matrix<double>, Matrix<Complex>>;

/// In even column ranges with sorted rows; only the lower triangle if symmetric or Hermitian. The
/// result is real if all imaginary parts are zero.
STARINV_API AnyMatrix read_matrix(const std::string& path, const ReadOptions& options = {});

/// The same for a B or dA, which need not have A's symmetry: `options.symmetry` counts only where
/// the file leaves open which matrix it means.
STARINV_API AnyMatrix read_operand(const std::string& path, const ReadOptions& options = {});

struct FilePattern {
  Pattern pattern;  ///< In even column ranges, with sorted rows.
  /// Unless general, `pattern` is a lower triangle, and the mirrored positions are implied.
  Symmetry symmetry = Symmetry::general;
  bool complex = false;  ///< Whether read_matrix() would give complex values.
};

/// The positions of any matrix file, with or without values.
STARINV_API FilePattern read_pattern(const std::string& path, const ReadOptions& options = {});

/// A matrix that may have fewer rows than columns, such as constraints. Column j of the result is
/// its row j, its `n` is the number of columns, and rank 0 has them all.
STARINV_API AnyMatrix read_rows(const std::string& path, const ReadOptions& options = {});

/// A text file with a real or complex number in each line, on every rank.
STARINV_API std::vector<Complex> read_shifts(const std::string& path,
                                             const ReadOptions& options = {});

/// A text file that lists each of the rows 1 to n once. The result is 0-based, on every rank.
STARINV_API std::vector<Index> read_permutation(const std::string& path,
                                                const ReadOptions& options = {});

/// A text file of finite numbers, on every rank.
STARINV_API std::vector<double> read_numbers(const std::string& path,
                                             const ReadOptions& options = {});

/// A file that appears, or replaces the old one, only on commit(). Open it before a computation, to
/// find an unwritable path early. Devices and pipes get their bytes as they are written.
class STARINV_API OutputFile {
 public:
  explicit OutputFile(const std::string& path, MPI_Comm communicator = MPI_COMM_NULL);
  OutputFile(OutputFile&&) noexcept;
  OutputFile& operator=(OutputFile&&) noexcept;
  ~OutputFile();

  const std::string& path() const;
  MPI_Comm communicator() const;

  /// Whether the bytes go where standard output goes.
  bool is_standard_output() const;

  /// Fails if committing would replace `other`: an input, or another output.
  void require_distinct_from(const std::string& other) const;

  /// Appends rank 0's bytes.
  void write(std::string_view bytes);

  /// Closes the file, or fails. To change all of several outputs or none, finish each
  /// before committing any.
  void finish();

  /// Finishes, and gives the file its name.
  void commit();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Matrix Market coordinates that round-trip, as a lower triangle if symmetric or Hermitian. A name
/// that ends in `.csc` gives PEXSI binary and one in `.npz` SciPy's format, with both triangles,
/// and a further `.gz` compresses. Does not commit. `threads` is as in ReadOptions.
template <class T>
STARINV_API void write_matrix(OutputFile& file, const MatrixView<T>& matrix, int threads = 0);

/// A dense Matrix Market array, of which each rank has some rows, by columns. Does not commit.
template <class T>
STARINV_API void write_array(OutputFile& file, std::span<const T> values, Index columns);

}  // namespace starinv
