#include "io/matlab_guard.hpp"

#include <algorithm>
#include <array>

#include "io/deflate.hpp"
#include "io/number_array.hpp"

namespace starinv::io {
namespace {

// After the header, each variable has a tag with its type and size. A second tag and the array's
// flags follow, whose lowest byte is the class.
constexpr Offset header_bytes = 128;
constexpr std::size_t subsystem_at = 116;
constexpr Offset version_at = 124;
constexpr Offset tag_bytes = 8;
constexpr Offset array_type = 14;
constexpr Offset compressed_type = 15;
constexpr Offset cell_class = 1;
constexpr Offset struct_class = 2;
constexpr Offset sparse_class = 5;

NumberType word_type(const Bytes& file) {
  return {NumberType::Kind::unsigned_integer, 4, file.piece(version_at + 2, 1) == "M"};
}

Offset class_in(Offset flags) { return flags & 0xff; }

/// Whether each element from `at` to `end` lies within its array, and each array of cells or
/// structs has room for its items. matio allocates whatever they claim. Positions count words.
bool is_well_nested(NumberArray& words, Offset at, Offset end, int depth) {
  constexpr int deepest = 100;
  constexpr double most_empty_items = 1e5;
  double items = 1;
  const bool has_items = depth > 0 && end - at >= 4 &&
                         (class_in(words.integer(at + 2)) == cell_class ||
                          class_in(words.integer(at + 2)) == struct_class);
  const double most_items = static_cast<double>(end - at) + most_empty_items;
  for (int element = 0; end - at >= 2; ++element) {
    const Offset type = words.integer(at);
    // An element of up to four bytes has its size beside its type, and lies in the tag.
    if (type >> 16 > 4) return false;
    const Offset size = type >> 16 != 0 ? 0 : (words.integer(at + 1) + 3) / 4;
    at += 2;
    if (size > end - at || type == compressed_type || depth > deepest) return false;
    if (type == array_type && !is_well_nested(words, at, at + size, depth + 1)) return false;
    for (Offset k = 0; has_items && element == 1 && k < size; ++k)
      items *= static_cast<double>(words.integer(at + k));
    at += size + size % 2;
  }
  return items <= most_items;
}

bool can_hold_sparse_matrix(std::string_view variable, const NumberType& word) {
  if (variable.size() < 3 * tag_bytes || word.integer_at(variable.data()) != array_type)
    return false;
  const Offset its_class = class_in(word.integer_at(&variable[2 * tag_bytes]));
  return its_class == struct_class || its_class == sparse_class;
}

}  // namespace

bool is_hdf5(const Bytes& file) {
  return file.piece(version_at, 2).find('\2') != std::string::npos;
}

Bytes plain_variables(const Bytes& file) {
  const NumberType word = word_type(file);
  UnpackLimit limit(file);
  Bytes plain = file.successor();
  plain.append(file.piece(0, header_bytes).replace(subsystem_at, 8, 8, '\0'));
  for (Offset at = header_bytes, end = 0; at < file.size(); at = end) {
    NumberArray tag(file, at, 2, word);
    end = at + tag_bytes + tag.integer(1);
    if (end > file.size()) {
      fail(ErrorKind::input, "{}, offset {}: the file is truncated: a variable runs to offset {}",
           file.name(), file.size(), end);
    }
    if (tag.integer(0) == compressed_type) {
      Inflater data(file, at + tag_bytes, end, "compressed");
      const std::string_view head = data.next();
      limit.spend(head.size(), data.used());
      if (!can_hold_sparse_matrix(head, word)) continue;
      const Offset claimed_size = tag_bytes + word.integer_at(&head[word.bytes]);
      const Offset claimed_end = plain.size() + claimed_size;
      plain.append(head);
      limit.unpack(data, plain);
      if (plain.size() != claimed_end)
        fail(ErrorKind::input, "{}, offset {}: a variable has a wrong size", file.name(), at);
    } else if (can_hold_sparse_matrix(file.piece(at, 3 * tag_bytes), word)) {
      for (; at < end; at += chunk_bytes)
        plain.append(file.piece(at, std::min<Offset>(chunk_bytes, end - at)));
    }
  }
  NumberArray words(plain, header_bytes, (plain.size() - header_bytes) / word.bytes, word);
  if (!is_well_nested(words, 0, words.size(), 0))
    fail(ErrorKind::input, "{} is damaged: the parts of a variable do not fit its size",
         file.name());
  return plain;
}

// An Id of 0 stands for the default of anything.
Hdf5File::Hdf5File(const LoadedLibrary& matio, const char* path, Access access)
    : matio_(matio),
      set_printer_(matio.function<int(Id, void*, void*)>("H5Eset_auto2")),
      close_(matio.function<int(Id)>("H5Idec_ref")) {
  const unsigned for_writing = access == Access::change ? 1 : 0;
  const auto open = matio.function<Id(const char*, unsigned, Id)>("H5Fopen");
  matio.function<int(Id, void**, void**)>("H5Eget_auto2")(0, &printer_, &printer_data_);
  set_printer_(0, nullptr, nullptr);
  file_ = open(path, for_writing, 0);
}

Hdf5File::~Hdf5File() {
  close_(file_);
  set_printer_(0, printer_, printer_data_);
}

std::vector<std::string> Hdf5File::names_in(const std::string& group) const {
  const auto name_of =
      matio_.function<ssize_t(Id, const char*, int, int, std::uint64_t, char*, std::size_t, Id)>(
          "H5Lget_name_by_idx");
  std::vector<std::string> names;
  for (std::array<char, 256> name{};
       name_of(file_, group.c_str(), 0, 0, names.size(), name.data(), name.size(), 0) >= 0;)
    names.emplace_back(name.data());
  return names;
}

bool Hdf5File::holds_sparse(const std::string& object, int depth) const {
  constexpr int deepest = 3;
  const auto has = matio_.function<int(Id, const char*, const char*, Id)>("H5Aexists_by_name");
  if (has(file_, object.c_str(), "MATLAB_sparse", 0) > 0) return true;
  if (depth == deepest || has(file_, object.c_str(), "MATLAB_object_decode", 0) > 0) return false;
  return std::ranges::any_of(names_in(object), [&](const std::string& field) {
    return holds_sparse(object + '/' + field, depth + 1);
  });
}

// MATLAB's own groups begin with '#'.
std::vector<std::string> Hdf5File::holders() const {
  std::vector<std::string> names = names_in(".");
  std::erase_if(names, [&](auto& name) { return name.starts_with('#') || !holds_sparse(name, 0); });
  return names;
}

void Hdf5File::remove_all_but_holders() {
  const auto remove = matio_.function<int(Id, const char*, Id)>("H5Ldelete");
  for (const std::string& name : names_in(".")) {
    if (!name.starts_with('#') && !holds_sparse(name, 0)) remove(file_, name.c_str(), 0);
  }
}

double Hdf5File::bytes_of(std::string variable) const {
  const auto open = matio_.function<Id(Id, const char*, Id)>("H5Dopen2");
  const auto space_of = matio_.function<Id(Id)>("H5Dget_space");
  const auto size_of = matio_.function<std::int64_t(Id)>("H5Sget_simple_extent_npoints");
  std::replace(variable.begin(), variable.end(), '.', '/');
  double bytes = 0;
  for (const char* part : {"/jc", "/ir", "/data"}) {
    const Id array = open(file_, (variable + part).c_str(), 0);
    if (array < 0) continue;
    const Id space = space_of(array);
    bytes += 8 * static_cast<double>(static_cast<std::uint64_t>(size_of(space)));
    close_(space);
    close_(array);
  }
  return bytes;
}

}  // namespace starinv::io
