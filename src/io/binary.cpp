// PEXSI's and ELSI's binary files.
#include <algorithm>
#include <cmath>

#include "base/fail.hpp"
#include "base/memory.hpp"
#include "io/formats.hpp"
#include "io/numbers.hpp"

namespace starinv::io {
namespace {

class BinaryFile : public ColumnFile {
 public:
  explicit BinaryFile(const ByteSource& source) : source_(source) {
    located(place_,
            [&] { source.content() == Content::pexsi_binary ? open_pexsi() : open_elsi(); });
  }

  void read(Offset first, std::span<Index> rows, std::span<double> numbers) override {
    const Offset rows_at = rows_at_ + 4 * first;
    const Offset numbers_at = numbers_at_ + 8 * first * static_cast<int>(header.field);
    source_.read(rows_at, rows.data(), rows.size_bytes());
    source_.read(numbers_at, numbers.data(), numbers.size_bytes());
    for (Index& row : rows) {
      if (row < 1 || row > header.n) {
        const Offset place = rows_at + 4 * (&row - rows.data());
        located(place, [&] { to_index(row, header.n); });
      }
      --row;
    }
    const auto bad =
        std::find_if(numbers.begin(), numbers.end(), [](double x) { return !std::isfinite(x); });
    if (bad == numbers.end()) return;
    located(numbers_at + 8 * (bad - numbers.begin()),
            [] { fail(ErrorKind::input, "a value is NaN or infinite"); });
  }

  bool takes_threads() const override { return true; }

 private:
  /// An error names the place as it is by then.
  template <class Body>
  void located(const Offset& place, Body&& body) const {
    try {
      body();
    } catch (const Error& error) {
      fail_at(error, source_.name(), "offset", place);
    }
  }

  void require_size(Offset least, Offset most) {
    if (source_.size() >= least && source_.size() <= most) return;
    place_ = std::min(most, source_.size());
    fail(ErrorKind::input, "the file is {}: it has {} bytes, and its header asks for {}",
         source_.size() < least ? "truncated" : "too long", source_.size(), least);
  }

  Offset integer(Offset at, int width) {
    require_size(at + width, source_.size());
    place_ = at;
    Offset value = 0;
    source_.read(at, &value, width);
    return width == 4 ? static_cast<std::int32_t>(value) : value;
  }

  template <class Pointer>
  void read_pointers(Offset at, std::size_t pointers) {
    std::vector<Pointer> stored = large_vector<Pointer>(pointers);
    source_.read(at, stored.data(), pointers * sizeof(Pointer));
    reserve_large(starts, pointers + 1);
    place_ = at;
    for (const Pointer pointer : stored) {
      append_pointer(starts, pointer, header);
      place_ += sizeof pointer;
    }
  }

  void open_pexsi() {
    const Offset n = integer(0, 4);
    header = checked_header(n, n, integer(4, 4), source_);
    rows_at_ = 20 + 4 * n;
    numbers_at_ = rows_at_ + 4 * header.entries + 4;
    // Only the size tells real from complex.
    if (source_.size() > numbers_at_ + 8 * header.entries) header.field = Field::complex;
    const Offset size = numbers_at_ + 8 * header.entries * static_cast<int>(header.field);
    require_size(size, size);
    for (const Offset array_at : {rows_at_, numbers_at_}) {
      if (const Offset length = integer(array_at - 4, 4); length != header.entries) {
        fail(ErrorKind::input, "an array claims {} entries, and the header {}", length,
             header.entries);
      }
    }
    read_pointers<std::int32_t>(12, n + 1);
  }

  void open_elsi() {
    const int width = integer(4, 4) == 0 ? 8 : 4;
    const auto word = [&](Offset number) { return integer((number - 1) * width, width); };
    const Offset n = word(4);
    header = checked_header(n, n, word(6), source_);
    const Offset type = word(3);
    if (type != 0 && type != 1)
      fail(ErrorKind::input, "the data type is {}, not 0 (real) or 1 (complex)", type);
    header.field = type == 0 ? Field::real : Field::complex;
    rows_at_ = (16 + n) * width;
    numbers_at_ = rows_at_ + 4 * header.entries;
    const Offset size = numbers_at_ + 8 * header.entries * static_cast<int>(header.field);
    require_size(size, size);
    width == 4 ? read_pointers<std::int32_t>(64, n) : read_pointers<std::int64_t>(128, n);
    starts.push_back(header.entries);
  }

  const ByteSource& source_;
  Offset rows_at_ = 0;
  Offset numbers_at_ = 0;
  Offset place_ = 0;  ///< The offset that an error in the header names.
};

}  // namespace

OpenFile open_binary(const ByteSource& source) {
  return by_columns(std::make_unique<BinaryFile>(source));
}

}  // namespace starinv::io
