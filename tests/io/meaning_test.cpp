// Text that could mean two matrices, and the formats that say which.
#include "io/scratch.hpp"

namespace starinv::test {
namespace {

class Meaning : public Scratch {
 protected:
  static std::string banner(const std::string& rest) {
    return "%%MatrixMarket matrix coordinate " + rest;
  }
  static std::string octave(const std::string& name, const std::string& type,
                            const std::string& rest) {
    return "# name: " + name + "\n# type: " + type + "\n" + rest + "\n\n";
  }
};

TEST_F(Meaning, TablesWithTwoReadingsAreRefused) {
  const std::pair<std::string, std::string> cases[] = {
      {"row,col,value,estimate\n1,1,4,.5\n", "two columns of values"},
      {"row,col,time,im\n1,1,4,.5\n", "two columns of values"},
      {"# row col value time\n1 1 4 .5\n", "two columns of values"},
      {"thecol,therow,value\n1,2,.5\n", "need not be the row and the column"},
      {"value,a,b\n1,2,3\n", "need not be the row and the column"},
      {"3 1 2\n1 3 1\n2 1 3\n", "dense"},
      {"V1,V2,V3\n3,1,2\n1,3,1\n2,1,3\n", "dense"},
      {"4 1 0 0\n1 4 1 0\n0 1 4 1\n0 0 1 4\n", "dense"},
      {"0,1,2,3\n1,1,2.5,0\n", "pandas"},
      {"1,1,2,5\n2,2,-1,25e-3\n", "decimal comma"},
      {"row,col,value\n1,1,2,5\n2,2,3,5\n", "decimal comma"},
      {"1,1,\"2,5\"\n2,2,\"3,5\"\n", "decimal comma"},
      {"My complex matrix\n1 1 2 1\n1 2 3 1\n", "does not number the lines"},
      {"1,1,(2.5)\n", "expected a finite number"},
      {"4 4 1\n2 3 .5\n", "count from 0 or from 1"},
      {"1 1 2+1i\n2 2 1+nani\n", "line 2: expected a finite number"}};
  for (const auto& [bytes, words] : cases)
    EXPECT_TRUE(refused(bytes, words, Symmetry::general)) << bytes;
  EXPECT_EQ(read(file("row col x\n3 1 2\n1 3 1\n2 1 3\n"), Symmetry::general),
            (Entries{{{2, 0}, 2}, {{0, 2}, 1}, {{1, 0}, 3}}));
  EXPECT_TRUE(fails_with(ErrorKind::input, "dense",
                         [&] { read_rows(file("1 1 1\n1 3 2\n"), {MPI_COMM_WORLD}); }));
}

TEST_F(Meaning, ComplexCells) {
  const Entries expected{{{0, 0}, 3}, {{1, 0}, {1.5, -2e-3}}};
  for (const std::string cell : {"1.5-2e-3i", "1.5 - 0.002im", "1.5 -2E-03i", "(1.5-0.002j)",
                                 "(1.5,-0.002)", "( 1.5, -2D-3 )", "1.5+-0.002i"}) {
    SCOPED_TRACE(cell);
    EXPECT_EQ(read(file("1 1 3\n2 1 " + cell), Symmetry::general), expected);
    EXPECT_EQ(read(file("2,1," + cell + "\n1,1,3"), Symmetry::general), expected);
    EXPECT_EQ(read(file(banner("general\n2 2 2\n2\t1\t" + cell + "\n1 1 3 0")), Symmetry::general),
              expected);
    EXPECT_TRUE(refused(banner("real general\n1 1 1\n1 1 " + cell), "line 3"));
  }
  EXPECT_EQ(read(file("1 1 -2i"), Symmetry::general), (Entries{{{0, 0}, {0, -2}}}));
}

TEST_F(Meaning, TheEntriesShowTheFieldThatABannerLacks) {
  EXPECT_EQ(read(file(banner("hermitian\n2 2 1\n2 1 1 2\n"))), (Entries{{{1, 0}, {1, 2}}}));
  EXPECT_EQ(read(file("%%MatrixMarket matrix array general\n1 1\n5\n")), (Entries{{{0, 0}, 5}}));
  EXPECT_TRUE(refused(banner("general\n2 2 1\n2 1\n"), "only a pattern"));
  EXPECT_TRUE(refused(banner("general\n2 2 2\n1 1 1\n2 2 1 1\n"), "line 4"));
}

TEST_F(Meaning, ADiagonalThatEachTriangleBringsAlong) {
  const std::string twice = "2 2 6\n1 1 4\n2 1 1\n2 2 3\n1 1 4\n1 2 1\n2 2 3\n";
  for (const std::string kind : {"real symmetric\n", "real general\n"}) {
    EXPECT_TRUE(refused(banner(kind + twice), "repeats diagonal"));
    EXPECT_TRUE(refused(banner(kind + twice), "repeats diagonal", Symmetry::symmetric));
    EXPECT_EQ(read(file(banner(kind + twice)), Symmetry::general).at({1, 1}), 6.0);
  }
  const Entries sum{{{0, 0}, 4}, {{1, 0}, 1}};
  EXPECT_EQ(read(file(banner("real symmetric\n2 2 3\n1 1 2\n1 1 2\n2 1 1\n"))), sum);
  EXPECT_EQ(read(file(banner("real general\n2 2 4\n1 1 1\n1 1 3\n2 1 1\n1 2 1\n"))), sum);
}

TEST_F(Meaning, TheZerosOfAnArraySayNothingOfATriangle) {
  const std::string lower = "%%MatrixMarket matrix array real general\n2 2\n4\n1\n0\n3\n";
  EXPECT_TRUE(refused(lower, "one triangle"));
  EXPECT_EQ(read(file(lower), Symmetry::symmetric),
            (Entries{{{0, 0}, 4}, {{1, 0}, 1}, {{1, 1}, 3}}));
  EXPECT_EQ(read(file(lower), Symmetry::general).size(), 4);
}

TEST_F(Meaning, PexsiTextWithNeitherCountOfValues) {
  std::string text = "3 3 9 0 1 4 7 10 1 2 3 1 2 3 1 2 3 1 2 3 4 5 6 7 8 10";
  for (int surplus = 1; surplus < 12; ++surplus) {
    SCOPED_TRACE(text += " 7");
    if (surplus <= 3) {
      EXPECT_EQ(read(file(text)).at({2, 2}), 10.0);
    } else if (surplus == 9) {
      EXPECT_EQ(read(file(text)).at({0, 0}), Complex(1, 2));
    } else {
      EXPECT_TRUE(refused(text, "can be real with a surplus, or complex"));
    }
  }
}

TEST_F(Meaning, OctaveVariables) {
  const std::string sizes = "# rows: 2\n# columns: 2\n";
  const std::string k = octave("K", "sparse complex matrix", "# nnz: 1\n" + sizes + "1 1 (1,-2)");
  EXPECT_EQ(read(file(k)), (Entries{{{0, 0}, {1, -2}}}));
  EXPECT_EQ(order, 2);
  const std::string all = k + octave("b", "matrix", "# rows: 2\n# columns: 1\n 1\n 2") +
                          octave("s", "string", "# elements: 1\n# length: 5\n1 2 3") +
                          octave("M", "matrix", sizes + " 1 2\n 3 4") +
                          octave("D", "diagonal matrix", sizes + "5\n6");
  EXPECT_TRUE(refused(all, "several matrices: K, M, D"));
  EXPECT_EQ(read(file(all) + ":K").size(), 1);
  EXPECT_EQ(read(file(all) + ":M"), (Entries{{{0, 0}, 1}, {{0, 1}, 2}, {{1, 0}, 3}, {{1, 1}, 4}}));
  EXPECT_EQ(read(file(all) + ":D"), (Entries{{{0, 0}, 5}, {{1, 1}, 6}}));
  const auto sparse = [&](const std::string& rest) {
    return octave("A", "sparse matrix", "# nnz: 2\n" + sizes + rest);
  };
  EXPECT_TRUE(refused(sparse("1 1 1"), "claims 2 entries, but 1 follow"));
  EXPECT_TRUE(refused(sparse("1 1 1\n2 2"), "line 7: expected 3 numbers"));
  EXPECT_TRUE(refused(sparse("1 1 1\n2 3 1"), "line 7: the index 3"));
  EXPECT_TRUE(refused(sparse("1 1 1\n2 2 1\n2 1 1"), "line 8: more entries"));
  EXPECT_TRUE(refused(sparse("1 1 1\n2 1 1"), "one triangle"));
}

TEST_F(Meaning, AbaqusExportsBothTrianglesOfAGeneralMatrix) {
  const std::string text = "9,1, 9,1, 1.0\n9,1, 10,1, 2.0\n10,1, 9,1, 3.0\n";
  EXPECT_EQ(read(file(text)), (Entries{{{0, 0}, 1}, {{0, 1}, 2}, {{1, 0}, 3}}));
  EXPECT_TRUE(noted("rising order from (9, 1) to (10, 1)"));
  EXPECT_TRUE(refused(text + "10,1, 10,1,\n", "line 4: expected a node"));
}

TEST_F(Meaning, TwoColumnsOfShiftsNeedNames) {
  const auto shifts = [&](const std::string& text) {
    return read_shifts(file(text), {MPI_COMM_WORLD});
  };
  const std::vector<Complex> expected{{1, 2}, {3, -4}};
  for (const char* text :
       {"# energies\n1 + 2im\n(3-4j)\n", "real imag\n1 2\n3 -4", "# Im Re\n2 1\n-4 3\n"})
    EXPECT_EQ(shifts(text), expected);
  for (const char* text : {"1 2\n3 -4\n", "# energy weight\n1 2\n"})
    EXPECT_TRUE(fails_with(ErrorKind::input, "'real imag'", [&] { shifts(text); }));
  EXPECT_TRUE(fails_with(ErrorKind::input, "no shift", [&] { shifts("0,5\n"); }));
}

TEST_F(Meaning, AnExpectedOrderAllowsEmptyRows) {
  const std::string path = file(banner("pattern general\n1100000 1100000 1\n2 1\n"));
  EXPECT_TRUE(fails_with(ErrorKind::input, "empty rows", [&] { read_pattern(path); }));
  EXPECT_EQ(read_pattern(path, {.order = 1'100'000}).pattern.rows, std::vector<Index>{1});
}

}  // namespace
}  // namespace starinv::test
