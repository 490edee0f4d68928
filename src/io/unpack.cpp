#include "io/unpack.hpp"

#include <cstdlib>

#include "base/fail.hpp"
#include "io/numbers.hpp"

namespace starinv::io {
namespace {

#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
constexpr int free_mebibytes = 1;
#else
constexpr int free_mebibytes = 256;
#endif
/// Half of what deflate makes of one repeated byte. Sparse matrices stay far below it.
constexpr int most_ratio = 500;
constexpr const char* variable = "STARINV_UNPACK_LIMIT";

double stated_limit() {
  const char* text = std::getenv(variable);
  if (text == nullptr || *text == 0) return 0;
  const double limit = parse_real(text).value_or(0);
  if (!(limit > 0))
    fail(ErrorKind::input, "{} must be a number of bytes, but it is {}", variable, quote(text));
  return limit;
}

}  // namespace

UnpackLimit::UnpackLimit(const Bytes& packed) : packed_(packed), stated_(stated_limit()) {}

void UnpackLimit::require(double bytes, Offset used) const {
  const double part = static_cast<double>(used) / static_cast<double>(packed_.size());
  const double earned = most_ratio * part * static_cast<double>(packed_.original_size());
  if (spent_ + bytes <= (stated_ > 0 ? stated_ : free_mebibytes * 0x1p20 + earned)) return;
  fail(
      ErrorKind::input,
      "{} unpacks beyond the limit of {}: if you trust the file, set {} to the bytes that it needs",
      packed_.name(),
      stated_ > 0 ? fmt::format("{:.0f} bytes", stated_)
                  : fmt::format("{} MiB plus {} times the packed size", free_mebibytes, most_ratio),
      variable);
}

void UnpackLimit::spend(std::size_t bytes, Offset used) {
  require(static_cast<double>(bytes), used);
  spent_ += static_cast<double>(bytes);
}

void UnpackLimit::unpack(Packed& data, Bytes& to) {
  for (std::string_view bytes; !(bytes = data.next()).empty();) {
    spend(bytes.size(), data.used());
    to.append(bytes);
  }
}

}  // namespace starinv::io
