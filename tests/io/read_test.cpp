#include <zlib.h>

#include "io/samples.hpp"
#include "io/scratch.hpp"
#include "sparse/entries.hpp"

namespace starinv::test {
namespace {

using enum Symmetry;

Entries sample() { return {{{0, 0}, 4}, {{1, 0}, -1}, {{1, 1}, 0.5}, {{2, 1}, 25}, {{2, 2}, -6}}; }

std::string market(const std::string& rest) { return "%%MatrixMarket matrix coordinate " + rest; }

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size()) {
    text.replace(at, from.size(), to);
  }
  return text;
}

std::string utf16(const std::string& text, bool big_endian) {
  std::string wide;
  for (const char c : replaced(text, "−", "-"))
    wide += big_endian ? std::string{0, c} : std::string{c, 0};
  return wide;
}

class Read : public Scratch {
 protected:
  std::string gzipped(const std::string& bytes) {
    const std::string path = folder / "packed";
    if (world().root()) {
      gzFile out = gzopen(path.c_str(), "wb");
      gzwrite(out, bytes.data(), bytes.size());
      gzclose(out);
    }
    return contents(path);
  }
};

TEST_F(Read, EveryTextFormatHoweverItWasSaved) {
  for (const std::string& text : text_samples()) {
    for (const std::string& bytes :
         {text, "\xef\xbb\xbf" + text, replaced(text, "\n", "\r\n"), replaced(text, "\n", "\r"),
          replaced(text, "\n", " \t\n\n  "), replaced(text, "  ", "\t"),
          text.substr(0, text.size() - 1), text + "\x1a", "\xff\xfe" + utf16(text, false),
          "\xfe\xff" + utf16(text, true), gzipped(text)}) {
      SCOPED_TRACE(bytes);
      EXPECT_EQ(read(file(bytes)), sample());
      EXPECT_EQ(symmetry, symmetric);
      EXPECT_FALSE(complex);
    }
  }
}

TEST_F(Read, BinariesAndArrays) {
  for (const std::string& bytes : binary_samples()) {
    EXPECT_EQ(read(file(bytes)), sample());
    EXPECT_EQ(read(file(gzipped(bytes))), sample());
    EXPECT_EQ(read(file(bytes), general).size(), 7);
    for (std::size_t size = 0; size < bytes.size(); size += 3) {
      EXPECT_TRUE(refused(bytes.substr(0, size), folder / "a"));
    }
  }
  Entries dense = sample();
  dense[{2, 0}] = 0;
  for (const std::string& text : array_samples()) EXPECT_EQ(read(file(text)), dense);
  EXPECT_EQ(read(file("%%MatrixMarket matrix array integer skew-symmetric\n2 2\n3\n")),
            (Entries{{{1, 0}, 3}, {{0, 1}, -3}}));
}

TEST_F(Read, ALargeBinaryOnAnyThreads) {
  constexpr Index n = 250'000;
  std::vector<std::int32_t> starts{1};
  std::vector<std::int32_t> rows;
  std::vector<double> values;
  for (Index j = 0; j < n; ++j) {
    for (Index i = std::max(0, j - 1); i < std::min(n, j + 2); ++i) {
      rows.push_back(i + 1);
      values.push_back(i + j);
    }
    starts.push_back(count(rows) + 1);
  }
  const auto written = [&] {
    const std::string length = packed<std::int32_t>({count(rows)});
    return file(packed<std::int32_t>({n, count(rows), n + 1}) + packed(starts) + length +
                packed(rows) + length + packed(values));
  };
  const std::string path = written();
  ReadOptions options{.communicator = MPI_COMM_WORLD};
  for (const auto& [threads, wanted] : {std::pair(1, symmetric), {3, symmetric}, {2, general}}) {
    options.threads = threads;
    options.symmetry = wanted;
    const auto a = std::get<Matrix<double>>(read_matrix(path, options));
    Offset right = 0;
    for_each_entry(a.pattern, [&](Offset e, Index i, Index j) {
      right += std::abs(i - j) <= 1 && a.values[e] == i + j ? 1 : 0;
    });
    EXPECT_EQ(right, count(a.values));
    EXPECT_EQ(world().sum(right), wanted == general ? count(rows) : 2 * n - 1);
  }
  rows[400'000] = 0;
  const std::string place = "offset " + std::to_string(20 + 4 * n + 4 * 400'000);
  EXPECT_TRUE(fails_with(ErrorKind::input, place, [&] { read_matrix(written(), options); }));
}

TEST_F(Read, WideTextThatCannotBeDecodedIsRefused) {
  const std::string wide = utf16(text_samples()[0], false);
  EXPECT_TRUE(refused(wide, "needs a byte-order mark"));
  EXPECT_TRUE(refused("\xff\xfe" + wide + '5', "is not UTF-16"));
}

TEST_F(Read, TripletsHoweverTheyWereSaved) {
  for (const std::string& text : triplet_samples()) {
    SCOPED_TRACE(text);
    for (const std::string& bytes :
         {text, "\xef\xbb\xbf" + replaced(text, "\n", "\r\n"), "\xff\xfe" + utf16(text, false),
          text.substr(0, text.size() - 1)}) {
      EXPECT_EQ(read(file(bytes), symmetric), sample());
      EXPECT_TRUE(noted("5 triplets") && noted("the order is 3"));
    }
    EXPECT_EQ(read(file(text), general), sample());
    EXPECT_TRUE(refused(text, "--symmetry"));
  }
}

TEST_F(Read, TripletsAreToldFromSizesAndPexsiText) {
  EXPECT_EQ(read(file("1 1 1\n1 2 1\n2 2 3\n2 1 4\n"), general),
            (Entries{{{0, 0}, 1}, {{0, 1}, 1}, {{1, 1}, 3}, {{1, 0}, 4}}));
  EXPECT_TRUE(noted("count from 1, since no index is 0"));
  EXPECT_EQ(read(file("2 2 3\n1 3 4\n1 2 2\n4 1 5\n"), general),
            (Entries{{{0, 0}, 4}, {{1, 0}, 1}, {{1, 1}, 5}}));
  EXPECT_EQ(read(file("1 1 1 0\n1 2 1 5\n")), (Entries{{{0, 0}, 5}}));
  EXPECT_EQ(read(file("2 2 1\n2 1 3\n"), general), (Entries{{{1, 0}, 3}}));
  EXPECT_TRUE(noted("the sizes in the first line"));
  EXPECT_EQ(read(file("i j x\n2 2 1\n1 1 3\n"), general), (Entries{{{0, 0}, 3}, {{1, 1}, 1}}));
  EXPECT_EQ(read(file("i,j,re,im\n0,0,1,2\n"), general), (Entries{{{0, 0}, {1, 2}}}));
}

TEST_F(Read, DoubtfulTripletsAreRefused) {
  const std::pair<std::string, std::string> cases[] = {
      {"3 3 5\n1 1 4\n2 2 1\n3 3 1\n", "line 1: if these are the sizes"},
      {"0,1,2\n0,0,4\n1,1,4\n2,2,4\n", "pandas"},
      {"id,row,col,value\n1,1,1,4\n", "line 2: there are two columns of values"},
      {"row,col,value\n1,1,\n2,2,4\n", "line 2: the header names 3 cells"},
      {"1 1 1,5\n2 2 1,5\n", "line 1: '1,5' has a decimal comma"},
      {"1;1;2\n2;2;1,5\n", "line 2: '1,5' has a decimal comma"},
      {"1,1,2\n2,2,1,5\n", "line 2: expected 3 numbers"},
      {"l 1 4\n2 2 1\n", "line 1: expected a whole number, found 'l'"},
      {"1 1 .5\n2 -1 1\n", "line 2: the index -1"},
      {"1 1 .5\n2 2 nan\n", "line 2: the value 'nan'"},
      {"1 1 4\n1 2 1\n2 1 1\n2 2 4\n3 3\n", "line 5: expected 3 numbers"},
      {"0 0 .5\n2000000000 0 1\n", "empty rows"}};
  for (const auto& [bytes, words] : cases) EXPECT_TRUE(refused(bytes, words, general)) << bytes;
}

TEST_F(Read, ALongListReachesAllRanksOrFailsOnAll) {
  std::string lines;
  for (int k = 0; k < 300'000; ++k) lines += "0,0,.5\n";
  EXPECT_EQ(read(file(lines), general), (Entries{{{0, 0}, 1.5e5}}));
  EXPECT_TRUE(refused(lines + "0,0,x\n", "line 300001:", general));
}

TEST_F(Read, APipeOnStandardInput) {
  int ends[2];
  ASSERT_EQ(pipe(ends), 0);
  const std::string bytes = gzipped(pexsi_sample());
  EXPECT_EQ(write(ends[1], bytes.data(), bytes.size()), bytes.size());
  close(ends[1]);
  const int before = dup(STDIN_FILENO);
  dup2(ends[0], STDIN_FILENO);
  EXPECT_EQ(read("-"), sample());
  dup2(before, STDIN_FILENO);
  close(before);
  close(ends[0]);
}

TEST_F(Read, NamesTheCauseAndThePlace) {
  const std::pair<std::string, std::string> cases[] = {
      {"", "is empty"},
      {market("real general\n2 3 1\n1 1 1\n"), "line 2: the matrix is 2 by 3, not square"},
      {market("real general\n0 0 0\n"), "line 2: the matrix is empty"},
      {market("real general\n2 2 99999999999\n"), "line 2: the header claims 99999999999"},
      {market("real general\n2000000000 2000000000 1\n1 1 1\n"), "empty rows"},
      {market("real general\n10000000 10000000 1\n1 1 1\n"), "empty rows"},
      {market("real general\n2 2 2\n1 1 1\n\n0 1 1\n"), "line 5: an index is 0"},
      {market("real general\n2 2 2\n1 1 1\n4294967297 1 1\n"),
       "line 4: the index 4294967297 is out"},
      {market("real general\n2 2 1\n1 1 1,5\n"), "line 3: '1,5' has a decimal comma"},
      {market("real general\n2 2 1\r\n1 1 NaN\r\n"), "line 3: the value 'NaN' is NaN"},
      {market("real general\n2 2 1\n1 1 1e999\n"), "infinite"},
      {market("real general\n2 2 2\n1 1 1e308\n1 1 1e308\n"), "infinity"},
      {market("real general\n2 2 1\n1 1 1 2\n"), "line 3: expected 3 numbers, found 4"},
      {market("real general\n2 2 2\n1 1 1\n2 2"), "line 4: expected 3 numbers, found 2"},
      {market("real general\n2 2 2\n1 1 1\n"), "line 2: the header claims 2 entries, but 1"},
      {market("real general\n2 2 1\n1 1 1\n2 2 1\n"), "but 2 follow"},
      {market("real skew-symmetric\n2 2 1\n1 1 1\n"), "diagonal entry in row 1"},
      {market("complex hermitian\n2 2 1\n2 2 1 1\n"), "row 2 is not real"},
      {market("pattern general\n2 2 1\n1 1\n"), "only a pattern"},
      {"%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n2\n1\n", "line 6: more values"},
      {"2 2 3\n1 1 4\n2 1 1\n2 2 1\n", "no Matrix Market banner"},
      {"2 2 2 0\n1 2 3\n1 2\n1.5", "line 4: the file is truncated"},
      {"2 2 2 0\n0 1 2\n0 1\n1 1\n", "line 2: the first column pointer is 0"},
      {replaced(text_samples().back(), "  -6.0", ""), "line 7: the line has 6 numbers"},
      {replaced(text_samples().back(), "4.0", "  4"), "line 7: '4' has no decimal point"},
      {replaced(pexsi_sample(), packed<double>({0.5}), packed<double>({NAN})),
       "offset 88: a value is NaN"},
      {replaced(pexsi_sample(), packed<int>({3, 2, 3}), packed<int>({3, 9, 3})),
       "offset 52: the index 9"},
      {gzipped(pexsi_sample()).substr(0, 30), "gzip data is truncated"},
      {replaced(matlab_sample(), packed<int>({5, 28}), packed<int>({5, -8})), "do not fit"},
      {replaced(matlab_sample(), packed<int>({2, 5, 7}), packed<int>({6, 5, 7})), "damaged"},
      {"BZh91AY&SY and no more", "compressed data is truncated"}};
  for (const auto& [bytes, words] : cases) EXPECT_TRUE(refused(bytes, words)) << bytes;
  EXPECT_TRUE(fails_with(ErrorKind::input, "cannot open", [&] { read(folder / "absent"); }));
  EXPECT_TRUE(fails_with(ErrorKind::input, "directory", [&] { read(folder); }));
}

TEST_F(Read, CountsLinesAcrossBlocksThreadsAndRanks) {
  std::string lines;
  for (int k = 0; k < 700'000; ++k) lines += "1 1 1\r\n";
  EXPECT_EQ(read(file(market("real general\n1 1 700000\n") + lines)), (Entries{{{0, 0}, 7e5}}));
  EXPECT_TRUE(noted("summed 699999 duplicate"));
  EXPECT_TRUE(refused(market("real general\n1 1 700001\n") + lines + "x", "line 700003:"));
}

TEST_F(Read, PexsiTextOnOneLongLine) {
  EXPECT_EQ(read(file("1 1 1 0 1 2 1" + std::string(3'000'000, ' ') + "2.5")),
            (Entries{{{0, 0}, 2.5}}));
}

TEST_F(Read, NeverGuessesSymmetrySilently) {
  const std::string near = "\n2 2 2\n2 1 1\n1 2 1.00000095367431640625\n";
  EXPECT_EQ(read(file(market("real general" + near))).size(), 2);
  EXPECT_TRUE(noted("--symmetry symmetric"));
  EXPECT_EQ(read(file(market("real general" + near)), symmetric), (Entries{{{1, 0}, 1 + 0x1p-21}}));
  EXPECT_TRUE(refused(market("real symmetric" + near), "--symmetry symmetric to average"));

  const std::string far = market("real symmetric\n2 2 2\n2 1 1\n1 2 2\n");
  EXPECT_TRUE(refused(far, "Use --symmetry general"));
  EXPECT_TRUE(refused(far, "is not symmetric", symmetric));
  EXPECT_EQ(read(file(far), general), (Entries{{{1, 0}, 1}, {{0, 1}, 2}}));

  const std::string pexsi = "2 2 1 0 1 2 2 2 5 1";
  EXPECT_TRUE(refused(pexsi, "--symmetry symmetric or --symmetry hermitian"));
  EXPECT_EQ(read(file(pexsi), hermitian), (Entries{{{1, 0}, {5, 1}}}));
  EXPECT_EQ(symmetry, hermitian);
  EXPECT_EQ(read(file(pexsi), general).size(), 1);

  EXPECT_EQ(read(file(market("complex hermitian\n2 2 1\n1 2 1 1\n"))),
            (Entries{{{1, 0}, {1, -1}}}));
  const std::string conjugates = market("complex general\n2 2 2\n1 2 1 1\n2 1 1 -1\n");
  EXPECT_EQ(read(file(conjugates)), (Entries{{{1, 0}, {1, -1}}}));
  EXPECT_EQ(symmetry, hermitian);
  EXPECT_TRUE(refused(conjugates, "is not symmetric", symmetric));
  EXPECT_EQ(read(file(text_samples()[0]), general).size(), 7);
  EXPECT_EQ(read(file(replaced(text_samples()[0], "%%M", "% ")), symmetric), sample());
  EXPECT_TRUE(refused(replaced(text_samples()[0], "symmetric", "general"), "one triangle"));
}

TEST_F(Read, PatternsKeepExactlyTheirPositions) {
  const FilePattern mirrored = read_pattern(file(market("pattern symmetric\n3 3 2\n1 3\n1 3\n")));
  EXPECT_EQ(mirrored.symmetry, symmetric);
  EXPECT_EQ(mirrored.pattern.rows, std::vector<Index>{2});
  const FilePattern zeros = read_pattern(file(market("real general\n3 3 2\n2 1 0\n1 3 0\n")));
  EXPECT_EQ(zeros.symmetry, general);
  EXPECT_EQ(zeros.pattern.rows, (std::vector<Index>{1, 0}));
}

TEST_F(Read, Lists) {
  const ReadOptions all{MPI_COMM_WORLD};
  EXPECT_EQ(read_permutation(file("# order\r\n3 1\r\n2.0e0"), all), (std::vector<Index>{2, 0, 1}));
  EXPECT_EQ(read_numbers(file("+1.5\t-2D1\n.5-100"), all),
            (std::vector<double>{1.5, -20, 0.5e-100}));
  for (const auto& bad : {std::pair{"1\n2\n2\n", "line 3: row 2 is listed twice"},
                          {"1 0", "add 1"},
                          {"1 3", "out of range"},
                          {"\n", "no numbers"}}) {
    EXPECT_TRUE(
        fails_with(ErrorKind::input, bad.second, [&] { read_permutation(file(bad.first), all); }));
  }
}

TEST_F(Read, PublicMatrices) {
  SKIP_WITHOUT_PUBLIC_MATRICES();
  std::ifstream table(public_matrices() / "expected.tsv");
  std::string row;
  std::getline(table, row);
  while (std::getline(table, row)) {
    SCOPED_TRACE(row);
    const std::string name = row.substr(0, row.find('\t'));
    if (row.find("REFUSE exit 2") != std::string::npos) {
      EXPECT_TRUE(fails_with(ErrorKind::input, name, [&] { read(public_matrices() / name); }));
      continue;
    }
    const bool half = row.find("lower triangle only") != std::string::npos;
    EXPECT_FALSE(
        read(public_matrices() / name, half ? std::optional(symmetric) : std::nullopt).empty());
    if (row.find("REFUSE") != std::string::npos) continue;
    const std::string found = name + '\t' + std::to_string(order) +
                              (complex ? "\tcomplex " : "\treal ") +
                              (symmetry == general     ? "general"
                               : symmetry == symmetric ? "symmetric"
                                                       : "hermitian");
    EXPECT_EQ(row.substr(0, found.size()), found);
  }
}

}  // namespace
}  // namespace starinv::test
