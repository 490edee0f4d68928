#pragma once

#include <fstream>
#include <sstream>

#include "starinv/io.hpp"
#include "support/entries.hpp"
#include "support/world.hpp"

namespace starinv::test {

/// A test with a folder of its own, which all ranks share.
class Scratch : public testing::Test {
 protected:
  void SetUp() override {
    std::string name = std::filesystem::temp_directory_path() / "starinv-tést-XXXXXX";
    if (world().root()) {
      EXPECT_NE(mkdtemp(name.data()), nullptr);
    }
    world().broadcast(name);
    folder = name;
  }
  void TearDown() override {
    world().agree();
    if (world().root()) std::filesystem::remove_all(folder);
  }

  std::string file(const std::string& bytes, const std::string& name = "a") const {
    world().agree();
    if (world().root()) std::ofstream(folder / name, std::ios::binary) << bytes;
    world().agree();
    return folder / name;
  }

  static std::string contents(const std::string& path) {
    std::ostringstream bytes;
    if (world().root()) bytes << std::ifstream(path, std::ios::binary).rdbuf();
    std::string text = bytes.str();
    world().broadcast(text);
    return text;
  }

  /// Also keeps what was found and noted.
  Entries read(const std::string& path, std::optional<Symmetry> wanted = {}) {
    notes.clear();
    const auto take = [&](Severity, std::string_view text) { notes += text; };
    const AnyMatrix any = read_matrix(path, {MPI_COMM_WORLD, wanted, 2, take});
    world().broadcast(notes);
    complex = any.index() == 1;
    return std::visit(
        [&](const auto& matrix) {
          symmetry = matrix.symmetry;
          order = matrix.pattern.n;
          return entries_of(matrix);
        },
        any);
  }

  testing::AssertionResult refused(const std::string& bytes, const std::string& words,
                                   std::optional<Symmetry> wanted = {}) {
    return fails_with(ErrorKind::input, words, [&] { read(file(bytes), wanted); });
  }
  bool noted(const std::string& words) const { return notes.find(words) != std::string::npos; }

  std::filesystem::path folder;
  std::string notes;
  Symmetry symmetry{};
  bool complex = false;
  Index order = 0;
};

}  // namespace starinv::test
