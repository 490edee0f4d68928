// The rule of docs/reference/symmetry.md.
#include "sparse/symmetry_rule.hpp"
#include "starinv/triangle.hpp"
#include "support/entries.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

using enum Symmetry;
constexpr Complex i(0, 1);

class Rule : public testing::Test {
 protected:
  template <class T = Complex>
  static Matrix<T> share(const Entries& entries, Symmetry mark = general) {
    const Index n = entries.rbegin()->first.first + 1;
    return share_of<T>(entries, even_ranges(n, world().size()), mark);
  }

  static Entries two_by_two(Complex first, Complex below, Complex above, Complex last) {
    return {{{0, 0}, first}, {{1, 0}, below}, {{0, 1}, above}, {{1, 1}, last}};
  }

  Judge judge() {
    said_.clear();
    return {"A", world(), 3, [this](Severity severity, std::string_view text) {
              said_ += (severity == Severity::warning ? "warning " : "note ") + std::string(text);
            }};
  }

  template <class T = Complex>
  std::optional<Matrix<T>> half(const Entries& entries, std::optional<Symmetry> stated = {}) {
    Options options{.communicator = MPI_COMM_WORLD, .threads = 3, .on_message = judge().on_message};
    options.symmetry = stated;
    return symmetric_half(share<T>(entries).view(), options);
  }

  template <class T = Complex>
  Symmetry found(const Entries& entries) {
    const std::optional<Matrix<T>> lower = half<T>(entries);
    return lower ? lower->symmetry : general;
  }

  bool said(const std::string& words) const {
    return !world().root() || said_.find(words) != std::string::npos;
  }
  bool silent() const { return said_.empty(); }

 private:
  std::string said_;
};

TEST_F(Rule, FindsEachSymmetryAndItsLowerTriangle) {
  std::mt19937 random(1);
  for (const Symmetry symmetry : {symmetric, hermitian}) {
    const Entries entries = random_entries(20, true, symmetry, random);
    const Matrix<Complex> lower = half(entries).value_or(Matrix<Complex>{});
    EXPECT_EQ(lower.symmetry, symmetry);
    EXPECT_EQ(entries_of(lower), stored_part(entries, symmetry));
  }
  EXPECT_EQ(found(random_entries(20, true, general, random)), general);
  EXPECT_TRUE(silent());
}

/// Enough entries for several pieces and threads, with one fault at a time in the last.
TEST_F(Rule, AveragesALargeMatrixAndMissesNoEntry) {
  constexpr Index n = 400;
  Entries entries;
  Entries mean;
  for (Index row = 0; row < n; ++row) {
    for (Index column = 0; column <= row; ++column) {
      const double value = 1 + (row * 7 + column) % 64 / 64.0;
      entries[{column, row}] = value - 0x1p-50;
      entries[{row, column}] = row == column ? value : value + 0x1p-50;
      mean[{row, column}] = value;
    }
  }
  EXPECT_TRUE(entries_of(half<double>(entries).value_or(Matrix<double>{})) == mean);
  entries[{n - 3, n - 1}] += 1e-9;
  EXPECT_EQ(found<double>(entries), general);
  EXPECT_TRUE(said("note the matrix: nearly symmetric") && said("entry (400, 398)"));
}

TEST_F(Rule, JudgesAnEntryAgainstItsOwnRows) {
  EXPECT_EQ(found<double>(two_by_two(1e6, 1e-16, -1e-16, 1e-2)), symmetric);
  EXPECT_EQ(found<double>({{{0, 0}, 1}, {{1, 0}, 1}, {{0, 1}, 1}, {{0, 2}, 1e-17}, {{2, 2}, 1}}),
            symmetric);
  EXPECT_EQ(found<double>(two_by_two(1e-20, 1e-21, 2e-21, 1e-20)), general);
  EXPECT_EQ(found<double>(two_by_two(1e30, 1, 2, 1)), general);
  EXPECT_EQ(found<double>(two_by_two(1, 1e-17, 2e-17, 0)), general);
  EXPECT_EQ(found<double>(two_by_two(1, 1, HUGE_VAL, 1)), general);
}

TEST_F(Rule, JudgesRealAndImaginaryPartsApart) {
  EXPECT_EQ(found(two_by_two(3, 1, 1.0 + 1e-20 * i, 3)), general);
  EXPECT_TRUE(silent());
  EXPECT_EQ(found(two_by_two(3.0 * i, i, 1e-20 + i, 3.0 * i)), general);
  EXPECT_EQ(found(two_by_two(3.0 + 1e-20 * i, 1.0 + 1e-20 * i, 1.0 - 1e-20 * i, 3)), general);
  EXPECT_EQ(found(two_by_two(3, 1.0 + 1e-20 * i, 1.0 - 1e-20 * i, 3)), hermitian);
  EXPECT_EQ(found(two_by_two(3.0 + 1e-20 * i, 1, 1, 3)), symmetric);
  // Beside imaginary parts of full size, the same is noise.
  EXPECT_EQ(found(two_by_two(3.0 + 1e-17 * i, 1.0 + i, 1.0 - i, 3)), hermitian);
}

TEST_F(Rule, OneTriangleMeansWhatIsStated) {
  constexpr Index n = 12;
  std::mt19937 random(2);
  for (const Symmetry symmetry : {symmetric, hermitian}) {
    Entries whole = random_entries(n, true, symmetry, random);
    whole[{n - 1, 0}] = whole[{0, n - 1}] = 1;
    for (Index k = 0; k < n; ++k) whole[{k, k}] = 1e7 + k;
    for (const auto& [order, side] : {std::pair(1, 1), {1, -1}, {2, 1}, {3, -1}, {4, 1}, {6, 1}}) {
      SCOPED_TRACE(order);
      Entries part;
      for (const auto& [at, value] : whole) {
        if (side * (at.first / order - at.second / order) <= 0) part[at] = value;
      }
      const Entries lower = stored_part(whole, symmetry);
      EXPECT_TRUE(fails_with(ErrorKind::input, "--symmetry general", [&] { half(part); }));
      EXPECT_FALSE(half(part, general));
      EXPECT_EQ(entries_of(half(part, symmetry).value_or(Matrix<Complex>{})), lower);
      EXPECT_EQ(
          entries_of(claimed_lower_triangle(share(part, symmetry).view(), Claim::option, judge())),
          lower);
      if (symmetry != hermitian) continue;
      EXPECT_EQ(entries_of(hermitian_lower_triangle(share(part, hermitian).view(), judge())),
                lower);
      EXPECT_TRUE(fails_with(ErrorKind::input, "both triangles", [&] {
        hermitian_lower_triangle(share(part, general).view(), judge());
      }));
    }
  }
}

TEST_F(Rule, NotEverythingLopsidedIsOneTriangle) {
  EXPECT_EQ(found<double>({{{0, 0}, 1}, {{1, 1}, 1}}), symmetric);
  EXPECT_EQ(found<double>({{{0, 0}, 1}, {{1, 0}, 0}, {{1, 1}, 1}}), symmetric);
  EXPECT_EQ(found<double>(two_by_two(1, 0, 1, 1)), general);
  Entries blocks = two_by_two(3, 1, 2, 3);
  blocks[{0, 3}] = blocks[{2, 2}] = blocks[{3, 3}] = 1;
  EXPECT_EQ(found<double>(blocks), general);
  EXPECT_FALSE(half<double>(two_by_two(3, 1, 2, 3), symmetric));
  EXPECT_TRUE(silent());
}

TEST_F(Rule, APenaltyExcusesNoClaim) {
  for (const Claim claim : {Claim::mark, Claim::option}) {
    EXPECT_TRUE(fails_with(ErrorKind::input, "differ", [&] {
      claimed_lower_triangle(share(two_by_two(1e30, 1, 2, 1), symmetric).view(), claim, judge());
    }));
  }
}

TEST_F(Rule, TheOptionAveragesWhatAMarkDoesNot) {
  const auto claimed = [&](const Entries& entries, Claim claim) {
    return entries_of(claimed_lower_triangle(share(entries, symmetric).view(), claim, judge()));
  };
  const Entries near = two_by_two(3, 1 + 0x1p-30, 1 - 0x1p-30, 3);
  const Entries mean{{{0, 0}, 3}, {{1, 0}, 1}, {{1, 1}, 3}};
  EXPECT_EQ(claimed(near, Claim::option), mean);
  EXPECT_TRUE(said("note A: averaged"));
  EXPECT_EQ(claimed(two_by_two(1e7, 0, 1, 1e7), Claim::option).at({1, 0}), 1.0);
  EXPECT_TRUE(fails_with(ErrorKind::input, "A is marked", [&] { claimed(near, Claim::mark); }));
  EXPECT_TRUE(fails_with(ErrorKind::input, "A is not symmetric",
                         [&] { claimed(two_by_two(3, 1, 1.001, 3), Claim::option); }));
  EXPECT_EQ(claimed(two_by_two(3, 1.0 + 1e-20 * i, 1.0 - 1e-20 * i, 3), Claim::mark), mean);
  EXPECT_TRUE(said("warning A: taken as symmetric, although the imaginary parts"));
}

TEST_F(Rule, AHamiltonianNeedOnlyBeNearlyHermitian) {
  const auto lower = [&](const Entries& entries, Symmetry mark) {
    return entries_of(hermitian_lower_triangle(share(entries, mark).view(), judge()));
  };
  const Entries mean{{{0, 0}, 0}, {{1, 0}, 1}, {{1, 1}, 0}};
  for (const Symmetry mark : {general, symmetric, hermitian}) {
    EXPECT_EQ(lower(two_by_two(0, 1.0 + 1e-9 * i, 1.0 + 1e-9 * i, 1e-9 * i), mark), mean);
    EXPECT_TRUE(said("note A: averaged"));
  }
  for (const double zero_of_energy : {0.0, 1e5}) {
    const Entries h = two_by_two(zero_of_energy, 1, 1.001, zero_of_energy);
    EXPECT_TRUE(fails_with(ErrorKind::input, "differ", [&] { lower(h, hermitian); }));
  }
  EXPECT_EQ(lower(two_by_two(1, 1e-17, -1e-17, 1), general).size(), 3);
  EXPECT_TRUE(fails_with(ErrorKind::input, "both triangles", [&] { lower(mean, general); }));
}

TEST_F(Rule, RefusesMalformedArraysOnAllRanks) {
  Matrix<Complex> a = share(two_by_two(1, 1, 1, 1));
  if (world().rank() == world().size() - 1) a.values.pop_back();
  EXPECT_TRUE(fails_with(ErrorKind::input, "positions but",
                         [&] { symmetric_half(a.view(), {.communicator = MPI_COMM_WORLD}); }));
}

}  // namespace
}  // namespace starinv::test
