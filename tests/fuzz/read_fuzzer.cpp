// libFuzzer's entry points. Any bytes must give a valid matrix, or an input error that names the
// file. The last argument is the corpus folder, which gets the seeds.
#include <sys/mman.h>

#include <filesystem>
#include <fstream>

#include "io/archive.hpp"
#include "io/descriptor.hpp"
#include "io/npy.hpp"
#include "io/samples.hpp"
#include "sparse/distributed.hpp"
#include "starinv/io.hpp"

namespace {

using namespace starinv;

/// An error about the result, which is called something else than the file, escapes.
template <class Read>
void attempt(const std::string& path, Read&& read) {
  try {
    read();
  } catch (const Error& error) {
    const bool named = std::string_view(error.what()).find(path) != std::string_view::npos;
    if (error.kind() != ErrorKind::input || !named) throw;
  }
}

using Members = std::vector<std::pair<std::string, std::string>>;

std::string zipped(const Members& members) {
  io::ArchiveWriter zip(io::Packing::archive);
  std::string bytes;
  for (const auto& [name, content] : members) {
    zip.begin_member(name, std::ssize(content));
    bytes += zip.write(content);
  }
  return bytes + zip.finish();
}

/// Packs NumPy arrays that "@@" parts, as save_npz would. The checksums of a finished file would
/// keep every mutation from the readers of arrays.
std::string npz_of(std::string_view parts) {
  Members members;
  for (const char* name :
       {"format", "shape", "data", "indices", "indptr", "row", "col", "offsets"}) {
    const std::string_view part = parts.substr(0, parts.find("@@"));
    parts.remove_prefix(std::min(part.size() + 2, parts.size()));
    members.emplace_back(std::string(name) + ".npy", part);
  }
  return zipped(members);
}

std::string npz_parts(const std::string& format, const std::string& shape_of_data) {
  const auto integers = [](const std::vector<std::int32_t>& items) {
    return "@@" + io::npy_header("<i4", std::ssize(items)) + test::packed(items);
  };
  std::string data = io::npy_header("<f8", 7);
  data.replace(data.find("(7,)"), shape_of_data.size(), shape_of_data);
  const std::string columns = integers({0, 1, 0, 1, 2, 1, 2});
  return io::npy_header("|S3", std::nullopt) + format + integers({3, 3}) + "@@" + data +
         test::sample_values() + columns + integers({0, 2, 5, 7}) +
         integers({0, 0, 1, 1, 1, 2, 2}) + columns + integers({0});
}

std::vector<std::string> packed_samples() {
  const std::string text = test::text_samples()[0];
  io::ArchiveWriter gzip(io::Packing::compressed);
  gzip.begin_member();
  std::string gzipped = gzip.write(text);
  gzipped += gzip.finish();
  return {gzipped,
          zipped({{"a/a.mtx", text}, {"a/a_b.mtx", gzipped}, {"README", "text"}}),
          npz_parts("csr", "(7,)"),
          npz_parts("coo", "(7,)"),
          npz_parts("bsr", "(7,1,1)"),
          npz_parts("dia", "(1,7)")};
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(const int* argc, char*** argv) {
  const std::filesystem::path corpus = (*argv)[*argc - 1];
  if (!std::filesystem::is_directory(corpus)) return 0;
  int number = 0;
  for (const auto& samples : {test::text_samples(), test::array_samples(), test::binary_samples(),
                              test::triplet_samples(), packed_samples()}) {
    for (const std::string& bytes : samples) {
      std::ofstream(corpus / ("seed" + std::to_string(number++)), std::ios::binary) << bytes;
    }
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  const io::Descriptor file(memfd_create("input", 0));
  const std::string path = "/proc/self/fd/" + std::to_string(file.get());
  const std::string_view input(data, size);
  file.write_all(input.starts_with("\x93NUMPY") ? npz_of(input) : std::string(input), path);
  ReadOptions options{.threads = 1};
  if (size % 4 != 3) options.symmetry = static_cast<Symmetry>(size % 4);
  attempt(path, [&] {
    std::visit([](const auto& matrix) { validate(matrix.view(), "the result"); },
               read_matrix(path, options));
  });
  attempt(path, [&] { validate(read_pattern(path, {.threads = 1}).pattern, "the result"); });
  attempt(path, [&] { read_permutation(path); });
  return 0;
}
