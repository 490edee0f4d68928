#include "sparse/columns.hpp"
#include "starinv/predictors.hpp"
#include "support/entries.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

using enum Symmetry;
constexpr Index n = 12;

/// Uneven, and often with an empty range.
ColumnRanges random_ranges(std::mt19937& random) {
  ColumnRanges ranges{0, n};
  for (int p = 1; p < world().size(); ++p)
    ranges.push_back(static_cast<Index>(random() % 4 * n / 3));
  std::sort(ranges.begin(), ranges.end());
  return ranges;
}

/// In the lower triangle, the upper one, or both.
Matrix<Complex> stored_anyhow(Entries entries, Symmetry symmetry, std::mt19937& random) {
  const int side = symmetry == general ? 0 : static_cast<int>(random() % 3) - 1;
  std::erase_if(entries,
                [&](auto& entry) { return side * (entry.first.first - entry.first.second) > 0; });
  return share_of<Complex>(entries, random_ranges(random), symmetry);
}

Entries positions_of(const Pattern& pattern) {
  return entries_of(Matrix<double>{pattern, std::vector<double>(pattern.rows.size())});
}

TEST(Shifted, AgreesWithTheOracleForEveryMixOfSymmetryStorageAndRanges) {
  const struct {
    bool complex_a;
    Symmetry a;
    bool complex_s;
    Symmetry s;
    Complex z;
    Symmetry result;
  } cases[] = {{false, symmetric, false, symmetric, {0.5, 2}, symmetric},
               {false, hermitian, false, hermitian, {0.5, 2}, symmetric},
               {true, hermitian, false, symmetric, 0.5, hermitian},
               {false, symmetric, true, hermitian, 0.5, hermitian},
               {true, hermitian, true, hermitian, {0.5, 2}, general},
               {true, symmetric, true, hermitian, 0.5, general},
               {true, symmetric, false, hermitian, {0, 1}, symmetric},
               {true, general, false, symmetric, 0.5, general}};
  std::mt19937 random(1);
  for (int round = 0; round < 6; ++round) {
    for (const auto& c : cases) {
      Entries expected = random_entries(n, c.complex_a, c.a, random);
      const Entries overlap = random_entries(n, c.complex_s, c.s, random);
      const Matrix<Complex> a = stored_anyhow(expected, c.a, random);
      const Matrix<Complex> s = stored_anyhow(overlap, c.s, random);
      for (const auto& [position, value] : overlap) expected[position] -= c.z * value;
      for (Index i = 0; i < n; ++i) expected[{i, i}] += 0;
      const Matrix<Complex> result = shifted<Complex>(a, c.z, s.view(), MPI_COMM_WORLD);
      EXPECT_EQ(result.symmetry, c.result);
      EXPECT_EQ(result.pattern.columns(), a.pattern.columns());
      EXPECT_EQ(entries_of(result), stored_part(expected, c.result));
    }
  }
}

TEST(Shifted, UsesTheIdentityByDefaultAndSumsDuplicates) {
  const Matrix<double> a{{2, 0, {0, 3, 3}, {1, 0, 1}}, {1, 5, 2}, symmetric};
  const Matrix<Complex> result = shifted<Complex>(to_complex(a), {0, 1});
  EXPECT_EQ(result.pattern.rows, (std::vector<Index>{0, 1, 1}));
  EXPECT_EQ(result.values, (std::vector<Complex>{{5, -1}, 3, {0, -1}}));
}

TEST(Shifted, RefusesBadInputOnAllRanks) {
  const auto refused = [](const std::string& words,
                          const std::function<void(Matrix<double>&)>& spoil) {
    auto a =
        share_of<double>({{{0, 2}, 1}, {{2, 0}, 1}}, even_ranges(3, world().size()), symmetric);
    if (world().rank() == world().size() - 1) spoil(a);
    return fails_with(ErrorKind::input, words, [&] { shifted<double>(a, 1, {}, MPI_COMM_WORLD); });
  };
  EXPECT_TRUE(refused("out of range", [](auto& a) { a.pattern.rows.back() = -1; }));
  EXPECT_TRUE(refused("row 1, column 3", [](auto& a) { a.values.back() = NAN; }));
  EXPECT_TRUE(refused("values", [](auto& a) { a.values.pop_back(); }));
  EXPECT_TRUE(refused("pointers", [](auto& a) { ++a.pattern.column_starts.back(); }));
  EXPECT_TRUE(refused("has order", [](auto& a) { ++a.pattern.n; }));
  EXPECT_TRUE(
      refused("entry (3, 1) and entry (1, 3) differ", [](auto& a) { a.values.back() += 1e-9; }));
}

TEST(LowerTriangle, ForgivesRoundingButNotSmallEntriesBesideLargeOnes) {
  const auto lower = [](const Entries& entries) {
    return entries_of(lower_triangle<double>(
        share_of<double>(entries, even_ranges(3, world().size()), symmetric), world()));
  };
  EXPECT_EQ(lower({{{0, 0}, 1}, {{1, 1}, 1}, {{0, 1}, 2e-17}, {{1, 0}, 0}}),
            (Entries{{{0, 0}, 1}, {{1, 1}, 1}, {{1, 0}, 1e-17}}));
  EXPECT_TRUE(fails_with(ErrorKind::input, "differ", [&] {
    lower({{{0, 0}, 1e-20}, {{1, 1}, 1e-20}, {{2, 2}, 1}, {{0, 1}, 1e-21}, {{1, 0}, 2e-21}});
  }));
}

TEST(SymmetricPattern, AddsTransposesAndTheDiagonal) {
  std::mt19937 random(2);
  for (const Symmetry symmetry : {general, symmetric, general, hermitian}) {
    const Entries given = random_entries(n, false, general, random);
    Entries expected;
    for (const auto& [at, value] : given) expected[at] = expected[{at.second, at.first}] = 0;
    for (Index i = 0; i < n; ++i) expected[{i, i}] = 0;
    const Pattern pattern = share_of<double>(given, random_ranges(random), general).pattern;
    EXPECT_EQ(positions_of(symmetric_pattern(pattern, symmetry, MPI_COMM_WORLD)),
              stored_part(expected, symmetry));
  }
}

TEST(SymmetricPattern, CompletesAPatternThatLacksAnySinglePosition) {
  Entries whole;
  for (Index i = 0; i < 5; ++i) whole[{i, i}] = whole[{i, 2}] = whole[{2, i}] = 0;
  const auto completed = [](const Entries& given) {
    const Pattern pattern =
        share_of<double>(given, even_ranges(5, world().size()), general).pattern;
    return positions_of(symmetric_pattern(pattern, general, MPI_COMM_WORLD));
  };
  EXPECT_EQ(completed(whole), whole);
  for (const auto& [at, value] : whole) {
    Entries given = whole;
    given.erase(at);
    EXPECT_EQ(completed(given), whole);
  }
}

TEST(PredictorPattern, HoldsEachPairThatSharesARowOnce) {
  const std::vector<Offset> starts{0, 2, 2, 5, 8};
  const std::vector<Index> columns{3, 0, 0, 3, 3, 4, 1, 0};
  const Pattern pattern = predictor_pattern(5, starts, columns);
  EXPECT_EQ(pattern.column_starts, (std::vector<Offset>{0, 4, 6, 6, 7, 8}));
  EXPECT_EQ(pattern.rows, (std::vector<Index>{0, 1, 3, 4, 1, 4, 3, 4}));
  EXPECT_TRUE(
      fails_with(ErrorKind::input, "out of range", [&] { predictor_pattern(4, starts, columns); }));
}

TEST(PredictorWidthLimit, WeighsWidthSharingAndScatter) {
  constexpr Index order = 250'000;
  Pattern chain{order};
  for (Index j = 0; j < order; ++j) {
    chain.rows.push_back(std::min(j + 1, order - 1));
    chain.column_starts.push_back(j + 1);
  }
  std::vector<Offset> starts{0};
  std::vector<Index> columns;
  const auto limit_with = [&](Index rows, Index width, Index row_step, Index column_step) {
    for (Index row = 0; row < rows; ++row) {
      for (Index k = 0; k < width; ++k) columns.push_back(row * row_step + k * column_step);
      starts.push_back(count(columns));
    }
    return predictor_width_limit(chain, starts, columns);
  };
  EXPECT_GE(limit_with(100, 3, 7, 1000), 3);
  EXPECT_EQ(limit_with(1000, 50, 50, 1), 50);   // Each is a piece of the chain.
  EXPECT_EQ(limit_with(200, 60, 2, 4000), 50);  // Hardly wider, but scattered.
  starts = {0};
  columns.clear();
  EXPECT_EQ(limit_with(500, 600, 0, 400), 600);  // All on the same columns.
  EXPECT_EQ(limit_with(1, 5000, 0, 1), 600);
  columns.back() = order;
  EXPECT_TRUE(fails_with(ErrorKind::input, "out of range",
                         [&] { predictor_width_limit(chain, starts, columns); }));
}

}  // namespace
}  // namespace starinv::test
