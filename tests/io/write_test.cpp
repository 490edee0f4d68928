#include <sys/resource.h>

#include "io/samples.hpp"
#include "io/scratch.hpp"

namespace starinv::test {
namespace {

namespace fs = std::filesystem;
using enum Symmetry;

class Write : public Scratch {
 protected:
  template <class T>
  std::string save(const Entries& entries, Index n, Symmetry kind, const std::string& name) {
    OutputFile out(folder / name, MPI_COMM_WORLD);
    write_matrix<T>(out, share_of<T>(entries, even_ranges(n, world().size()), kind), 2);
    out.commit();
    return out.path();
  }
  auto files() const {
    return world().min(static_cast<int>(std::distance(fs::directory_iterator(folder), {})));
  }
};

TEST_F(Write, EveryKindOfMatrixComesBackExactly) {
  std::mt19937 random(3);
  for (const std::string name : {"a.mtx", "a.csc", "a.npz", "a.mtx.gz", "a.csc.gz"}) {
    for (const Symmetry kind : {general, symmetric, hermitian}) {
      Entries entries = random_entries(17, true, kind, random);
      entries[{0, 0}] = 5e-324;
      entries[{1, 1}] = -1.7976931348623157e308;
      EXPECT_EQ(read(save<Complex>(entries, 17, kind, name)), stored_part(entries, kind));
      EXPECT_EQ(symmetry, kind);
    }
    const Entries many = stored_part(random_entries(700, false, symmetric, random), symmetric);
    EXPECT_TRUE(read(save<double>(many, 700, symmetric, name)) == many);
    EXPECT_EQ(read(save<double>({{{0, 0}, 2}}, 1, general, name)), (Entries{{{0, 0}, 2}}));
  }
}

TEST_F(Write, TheBytesOfBothFormats) {
  EXPECT_EQ(contents(save<double>(read(file(pexsi_sample())), 3, symmetric, "b.csc")),
            pexsi_sample());
  EXPECT_EQ(contents(save<Complex>({{{0, 1}, {0.1, 2}}}, 2, hermitian, "b")),
            "%%MatrixMarket matrix coordinate complex hermitian\n2 2 1\n2 1 0.1 -2\n");
}

TEST_F(Write, OnlyCommitChangesTheFileAndKeepsLinkAndPermissions) {
  const std::string path = file("old");
  if (world().root()) {
    fs::permissions(path, fs::perms(0640));
    fs::create_symlink("a", folder / "link");
  }
  for (const bool commits : {false, true}) {
    OutputFile out(folder / "link", MPI_COMM_WORLD);
    out.write("new");
    out.finish();
    EXPECT_EQ(contents(path), "old");
    if (commits) out.commit();
  }
  EXPECT_EQ(contents(path), "new");
  EXPECT_EQ(fs::status(path).permissions(), fs::perms(0640));
  EXPECT_TRUE(fs::is_symlink(folder / "link"));
  EXPECT_EQ(files(), 2);
}

TEST_F(Write, RefusesBadPathsAndInputs) {
  const std::string input = file("old");
  for (const fs::path& path : {folder, folder / "absent/a", folder / "absent/", folder / "a/b"}) {
    EXPECT_TRUE(fails_with(ErrorKind::input, "cannot write", [&] {
      const OutputFile out(path, MPI_COMM_WORLD);
    })) << path;
  }
  const OutputFile out(folder / "./a", MPI_COMM_WORLD);
  out.require_distinct_from(folder / "b");
  EXPECT_TRUE(
      fails_with(ErrorKind::input, "would overwrite", [&] { out.require_distinct_from(input); }));
}

TEST_F(Write, AFailedWriteLeavesTheOldFile) {
  const std::string path = file("old");
  OutputFile out(path, MPI_COMM_WORLD);
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit small{2, before.rlim_max};
  setrlimit(RLIMIT_FSIZE, &small);
  const auto failed = fails_with(ErrorKind::system, "cannot write", [&] { out.write("long"); });
  setrlimit(RLIMIT_FSIZE, &before);
  EXPECT_TRUE(failed);
  EXPECT_TRUE(fails_with(ErrorKind::system, "earlier failure", [&] { out.commit(); }));
  EXPECT_EQ(contents(path), "old");
}

TEST_F(Write, PipesGetTheBytesAndAClosedOneIsAnError) {
  int ends[2];
  ASSERT_EQ(pipe(ends), 0);
  OutputFile out("/dev/fd/" + std::to_string(ends[1]));
  out.write("x");
  char got = 0;
  EXPECT_EQ(::read(ends[0], &got, 1), 1);
  EXPECT_EQ(got, 'x');
  close(ends[0]);
  close(ends[1]);
  EXPECT_TRUE(fails_with(ErrorKind::system, "Broken pipe", [&] { out.write("x"); }));
  EXPECT_FALSE(out.is_standard_output());
  EXPECT_TRUE(OutputFile("/dev/stdout").is_standard_output());
}

}  // namespace
}  // namespace starinv::test
