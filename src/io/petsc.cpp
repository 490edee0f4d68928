// PETSc's binary files: big-endian objects, one after the other. A sparse matrix reads
//
//   class, rows, columns, entries;  the rows' lengths;  the columns, from 0;  the values
//
// and a dense one has -1 entries, and then its values by rows. Nothing gives the size of a value.
#include "base/fail.hpp"
#include "io/formats.hpp"
#include "io/number_array.hpp"
#include "io/petsc_precision.hpp"

namespace starinv::io {
namespace {

using Kind = NumberType::Kind;

constexpr Offset vector_class = 1211214;
constexpr Offset matrix_class = 1211216;
constexpr Offset index_set_class = 1211218;
constexpr Offset first_class = 1211211;
constexpr Offset last_class = 1211230;

struct StoredMatrix {
  Offset rows = 0;
  Offset columns = 0;
  Offset entries = 0;
  bool dense = false;
  Offset arrays_at = 0;
  Offset values_at = 0;
};

/// The matrices, if the objects fill the file exactly with numbers of these types. An object of
/// another class ends the search.
std::optional<std::vector<StoredMatrix>> matrices_in(const Bytes& file, NumberType integer,
                                                     NumberType scalar) {
  std::vector<StoredMatrix> matrices;
  Offset at = 0;
  bool fits = true;
  const auto skip = [&](Offset numbers, const NumberType& type) {
    fits = fits && numbers >= 0 && numbers <= (file.size() - at) / type.bytes;
    if (fits) at += numbers * type.bytes;
  };
  const auto next = [&]() -> Offset {
    skip(1, integer);
    return fits ? NumberArray(file, at - integer.bytes, 1, integer).integer(0) : 0;
  };
  while (fits && at < file.size()) {
    const Offset object = next();
    if (object == vector_class || object == index_set_class) {
      skip(next(), object == vector_class ? scalar : integer);
    } else if (object == matrix_class) {
      StoredMatrix& matrix = matrices.emplace_back(StoredMatrix{next(), next(), next()});
      matrix.dense = matrix.entries == -1;
      matrix.arrays_at = at;
      if (matrix.dense) {
        fits = fits && !__builtin_mul_overflow(matrix.rows, matrix.columns, &matrix.entries);
      } else {
        skip(matrix.rows, integer);
        skip(matrix.entries, integer);
      }
      matrix.values_at = at;
      skip(matrix.entries, scalar);
    } else {
      fits = object >= first_class && object <= last_class;
      break;
    }
  }
  return fits ? std::optional(matrices) : std::nullopt;
}

void list_entries(const Bytes& file, const StoredMatrix& matrix, NumberType integer,
                  NumberType scalar, const EntrySink& sink) {
  NumberArray values(file, matrix.values_at, matrix.entries, scalar);
  if (matrix.dense) {
    for (Offset k = 0; k < matrix.entries; ++k)
      sink(k / matrix.columns, k % matrix.columns, values.value(k));
    return;
  }
  NumberArray lengths(file, matrix.arrays_at, matrix.rows, integer);
  NumberArray columns(file, matrix.arrays_at + matrix.rows * integer.bytes, matrix.entries,
                      integer);
  Offset k = 0;
  for (Offset i = 0; i < matrix.rows; ++i) {
    const Offset length = lengths.integer(i);
    const Offset left = matrix.entries - k;
    if (length < 0 || length > left || (i == matrix.rows - 1 && length != left)) {
      fail(ErrorKind::input, "{}, offset {}: the rows' lengths do not add up to {} entries",
           file.name(), matrix.arrays_at + i * integer.bytes, matrix.entries);
    }
    for (const Offset end = k + length; k < end; ++k) sink(i, columns.integer(k), values.value(k));
  }
}

}  // namespace

OpenFile open_petsc(ByteSource& source) {
  const NumberType integer{Kind::signed_integer, source.piece(0, 2)[1] == 0 ? 8 : 4, true};
  for (const NumberType scalar :
       {NumberType{Kind::real, 8, true}, NumberType{Kind::complex, 16, true},
        NumberType{Kind::real, 4, true}}) {
    const auto matrices = matrices_in(source, integer, scalar);
    if (!matrices) continue;
    std::vector<Candidate> candidates;
    for (const StoredMatrix& matrix : *matrices) {
      candidates.push_back({std::to_string(candidates.size() + 1),
                            source.expected().is_likely(matrix.rows, matrix.columns)});
    }
    const StoredMatrix matrix = (*matrices)[source.choose(candidates, "matrix")];
    Header header = binary_header(matrix.rows, matrix.columns, matrix.entries, source);
    header.dense = matrix.dense;
    require_precision(source, matrix.values_at, matrix.entries, scalar);
    if (scalar.kind == Kind::complex) header.field = Field::complex;
    if (scalar.bytes == sizeof(float))
      source.note(Severity::note, "read as single precision, since it is too short for double");
    return by_list(header, [=, &source](const EntrySink& sink) {
      list_entries(source, matrix, integer, scalar, sink);
    });
  }
  fail(ErrorKind::input,
       "{}: the PETSc file is truncated or damaged: its {} bytes fit neither real nor complex "
       "values in double precision, nor real ones in single",
       source.name(), source.size());
}

}  // namespace starinv::io
