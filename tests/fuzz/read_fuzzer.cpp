// libFuzzer's entry points. Any bytes must give a valid matrix, or an input error that names the
// file. The last argument is the corpus folder, which gets the seeds.
#include <sys/mman.h>

#include <filesystem>
#include <fstream>

#include "io/descriptor.hpp"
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

}  // namespace

extern "C" int LLVMFuzzerInitialize(const int* argc, char*** argv) {
  const std::filesystem::path corpus = (*argv)[*argc - 1];
  if (!std::filesystem::is_directory(corpus)) return 0;
  int number = 0;
  for (const auto& samples :
       {test::text_samples(), test::array_samples(), test::binary_samples()}) {
    for (const std::string& bytes : samples) {
      std::ofstream(corpus / ("seed" + std::to_string(number++)), std::ios::binary) << bytes;
    }
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  const io::Descriptor file(memfd_create("input", 0));
  const std::string path = "/proc/self/fd/" + std::to_string(file.get());
  file.write_all({data, size}, path);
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
