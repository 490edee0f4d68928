// What scipy.sparse.save_npz writes: a zip file of NumPy arrays.
#include <algorithm>
#include <map>

#include "base/fail.hpp"
#include "io/archive.hpp"
#include "io/formats.hpp"
#include "io/npy.hpp"
#include "io/numbers.hpp"

namespace starinv::io {
namespace {

constexpr std::string_view array_names[] = {"format", "shape", "data",   "indices", "indptr",
                                            "row",    "col",   "coords", "offsets"};

class NpzFile {
 public:
  explicit NpzFile(const ByteSource& source) : source_(source) {
    UnpackLimit limit(source);
    ArchiveReader reader(source, Packing::archive);
    while (const std::optional<std::string> path = reader.next_member()) {
      const std::string name = path->substr(0, path->rfind('.'));
      if (std::count(std::begin(array_names), std::end(array_names), name) == 0) continue;
      Bytes bytes = reader.unpack(limit);
      bytes.rename(fmt::format("{}, array '{}'", source.name(), name));
      arrays_.emplace(name, NpyFile(std::move(bytes)));
    }
    format_ = array("format").word();
    NumberArray shape = array("shape").integers();
    if (shape.size() != 2) refuse(fmt::format("the array has {} dimensions, not 2", shape.size()));
    const NumberArray values = array("data").numbers();
    header = binary_header(shape.integer(0), shape.integer(1), values.size(), source);
    if (values.type().kind == NumberType::Kind::complex) header.field = Field::complex;
  }

  void list(const EntrySink& sink) const {
    if (format_ == "csr") return list_blocks(1, 1, sink);
    if (format_ == "csc")
      return list_blocks(1, 1, [&](Offset column, Offset row, Complex x) { sink(row, column, x); });
    if (format_ == "bsr")
      return list_blocks(array("data").shape(3)[1], array("data").shape(3)[2], sink);
    if (format_ == "coo") return list_coordinates(sink);
    if (format_ == "dia") return list_diagonals(sink);
    refuse(fmt::format("the format {} is not csr, csc, bsr, coo or dia", quote(format_)));
  }

  Header header;

 private:
  [[noreturn]] void refuse(std::string_view fault) const {
    fail(ErrorKind::input, "{}: {}", source_.name(), fault);
  }

  const NpyFile& array(const std::string& name) const {
    const auto found = arrays_.find(name);
    if (found == arrays_.end())
      refuse(fmt::format("it has no array '{}', so scipy.sparse.save_npz did not write it", name));
    return found->second;
  }

  /// Compressed rows of blocks.
  void list_blocks(Offset height, Offset width, const EntrySink& sink) const {
    const Offset lines = format_ == "csc" ? header.n : header.rows;
    if (height == 0 || width == 0 || lines % height != 0 || header.n % width != 0)
      refuse(fmt::format("blocks of {} by {} do not fit the order {}", height, width, header.n));
    NumberArray starts = array("indptr").integers();
    NumberArray columns = array("indices").integers();
    const NpyFile& data = array("data");
    NumberArray values = data.numbers();
    const Offset block_rows = lines / height;
    if (starts.size() != block_rows + 1 || starts.integer(0) != 0 ||
        values.size() != columns.size() * height * width)
      refuse("the arrays indptr, indices and data do not fit each other and the shape");
    const Offset strides[] = {data.stride(0), data.stride(1), data.stride(2)};
    for (Offset i = 0, k = 0; i < block_rows; ++i) {
      const Offset end = starts.integer(i + 1);
      if (end < k) refuse("the array indptr decreases");
      for (; k < end; ++k) {
        const Offset j = columns.integer(k);
        if (j < 0 || j >= header.n / width) refuse(fmt::format("the index {} is out of range", j));
        for (Offset r = 0; r < height; ++r) {
          for (Offset c = 0; c < width; ++c) {
            sink(i * height + r, j * width + c,
                 values.value(k * strides[0] + r * strides[1] + c * strides[2]));
          }
        }
      }
    }
  }

  /// Newer versions of SciPy can put the rows and the columns into one array.
  void list_coordinates(const EntrySink& sink) const {
    const bool joined = arrays_.contains("coords");
    const NpyFile& first = array(joined ? "coords" : "row");
    NumberArray rows = first.integers();
    NumberArray columns = array(joined ? "coords" : "col").integers();
    NumberArray values = array("data").numbers();
    if (rows.size() != values.size() * (joined ? 2 : 1) || columns.size() != rows.size())
      refuse("the arrays of rows, columns and data differ in length");
    const Offset step = joined ? first.stride(1) : 1;
    const Offset to_column = joined ? first.stride(0) : 0;
    for (Offset k = 0; k < values.size(); ++k)
      sink(rows.integer(k * step), columns.integer(k * step + to_column), values.value(k));
  }

  /// Zeros fill the gaps of a diagonal, and are no entries.
  void list_diagonals(const EntrySink& sink) const {
    NumberArray offsets = array("offsets").integers();
    const NpyFile& data = array("data");
    NumberArray values = data.numbers();
    if (data.shape(2)[0] != offsets.size()) refuse("the arrays offsets and data differ in length");
    const Offset n = header.n;
    const Offset step = data.stride(1);
    for (Offset d = 0; d < offsets.size(); ++d) {
      const Offset offset = std::clamp(offsets.integer(d), -n, n);
      const Offset first = d * data.stride(0);
      const Offset end = std::min({n, header.rows + offset, data.shape(2)[1]});
      for (Offset j = std::max<Offset>(0, offset); j < end; ++j) {
        if (const Complex x = values.value(first + j * step); x != 0.0) sink(j - offset, j, x);
      }
    }
  }

  const ByteSource& source_;
  std::map<std::string, NpyFile> arrays_;
  std::string format_;
};

}  // namespace

OpenFile open_npz(const ByteSource& source) {
  const auto file = std::make_shared<const NpzFile>(source);
  return by_list(file->header, [file](const EntrySink& sink) { file->list(sink); });
}

}  // namespace starinv::io
