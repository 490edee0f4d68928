// Every version of the product against three plain loops.
#include "kernels/product/product.hpp"

#include <deque>

#include "kernels/product/sieve.hpp"
#include "kernels/product/tiles.hpp"
#include "kernels/product/versions.hpp"
#include "support/dense_matrix.hpp"

namespace starinv::test {
namespace {

/// The tiles of AVX-512 in whatever instructions the compiler may use, for any processor to test.
struct WideShape : Avx512Shape {};

std::vector<Kernel> all_kernels() {
  std::vector<Kernel> kernels = usable_kernels();
  kernels.push_back(kernel_of<WideShape>("avx512_shape"));
#ifndef __aarch64__
  kernels.push_back(neon_kernel);
#endif
  return kernels;
}

struct Case {
  Index m, n, k;
  Op op = Op::none;
  double beta = 1;
  Triangle b_shape = Triangle::both;
  Triangle wanted = Triangle::both;
  bool scattered = false;  ///< A comes in three patches and C in two bands, all with gaps.
  bool holes = false;      ///< Most small blocks of A and B are zero.
};

/// Small whole numbers, so that every order of summation gives the same bits.
template <class T>
class Trial {
 public:
  Trial(const Case& shape, Random& random) : s_(shape), random_(random), frame_(scratch_) {
    a_ = values(Offset{s_.m} * s_.k);
    b_ = values(Offset{s_.k} * s_.n);
    if (s_.holes) {
      punch({a_.data(), s_.m, s_.k});
      punch(b());
    }
    for (Index k = 0; k < s_.k; ++k) {
      for (Index j = 0; j < s_.n; ++j) {
        if ((s_.b_shape == Triangle::lower && j > k) || (s_.b_shape == Triangle::upper && j < k))
          b()[k][j] = 0;
      }
    }
    const Index i = s_.scattered ? below(s_.m + 1) : s_.m;
    const Index k = s_.scattered ? below(s_.k + 1) : s_.k;
    add_patch({0, i}, {0, k}, s_.op);
    add_patch({0, i}, {k, s_.k - k}, Op::adjoint);
    add_patch({i, s_.m - i}, {0, s_.k}, Op::none);
    const Index j = s_.scattered ? below(s_.n + 1) : s_.n;
    add_band({0, j}, 0);
    add_band({j, s_.n - j}, j == 0 ? 0 : below(s_.m + 1));
  }

  testing::AssertionResult run(const Kernel& kernel) {
    const double alpha = s_.k % 2 == 0 ? 1 : -1;
    std::deque<std::vector<T>> expected = targets_;
    for (std::size_t t = 0; t < bands_.size(); ++t)
      predict(bands_[t], alpha, targets_[t], expected[t]);
    std::vector<T> packed(b_.size());
    pack(b(), Op::none, Packed<T>{packed.data(), s_.k, s_.n});
    multiply<T>({s_.m, alpha, patches_, {packed.data(), s_.k, s_.n}, s_.beta, bands_, s_.b_shape},
                kernel, scratch_);
    for (std::size_t t = 0; t < bands_.size(); ++t) {
      for (std::size_t at = 0; at < expected[t].size(); ++at) {
        if (expected[t][at] == undefined || targets_[t][at] == expected[t][at]) continue;
        return testing::AssertionFailure()
               << s_.m << "x" << s_.n << "x" << s_.k << ": band " << t << " has " << targets_[t][at]
               << " at " << at << ", not " << expected[t][at];
      }
    }
    return testing::AssertionSuccess();
  }

 private:
  static constexpr T undefined{0.5};

  Index below(Index end) { return static_cast<Index>(random_() % end); }
  Dense<T> b() { return {b_.data(), s_.k, s_.n}; }

  std::vector<T> values(Offset size) {
    std::vector<T> all(size);
    for (T& value : all) {
      value = below(19) - 9;
      if constexpr (is_complex<T>) value += Complex(0, below(19) - 9);
    }
    return all;
  }

  /// Leaves a few rectangles and single entries.
  void punch(Dense<T> x) {
    std::vector<char> kept(Offset{x.rows} * x.columns);
    for (int piece = 0; piece < 30; ++piece) {
      const Index most = piece < 6 ? 30 : 1;
      const Index top = below(x.rows);
      const Index left = below(x.columns);
      const Index width = std::min(x.columns - left, 1 + below(most));
      for (Offset i = top, end = std::min(x.rows, top + 1 + below(most)); i < end; ++i)
        std::fill_n(&kept[i * x.columns + left], width, 1);
    }
    for (std::size_t at = 0; at < kept.size(); ++at) x.data[at] *= kept[at];
  }

  /// Gives the axis positions with gaps, and returns their range.
  Index spread(Axis& axis) {
    if (!s_.scattered) return axis.size;
    auto* positions = frame_.take<Index>(axis.size);
    Index next = 0;
    for (Index at = 0; at < axis.size; ++at) {
      next += below(6) == 0 ? 2 : 0;
      positions[at] = next++;
    }
    axis.positions = positions;
    return next;
  }

  void add_patch(Axis rows, Axis columns, Op op) {
    if (rows.size == 0 || columns.size == 0) return;
    const Offset height = spread(rows);
    const Offset width = spread(columns);
    (op == Op::none ? rows : columns).stride = op == Op::none ? width : height;
    std::vector<T>& data = sources_.emplace_back(values(height * width));
    for (Index i = rows.first; i < rows.end(); ++i) {
      for (Index k = columns.first; k < columns.end(); ++k) {
        data[rows.offset(i) + columns.offset(k)] =
            conjugate_if(op == Op::adjoint, a_[Offset{i} * s_.k + k]);
      }
    }
    patches_.push_back({data.data(), rows, columns, op == Op::adjoint});
    if (!s_.holes || below(3) == 0) return;
    const auto across = static_cast<Index>(op == Op::none ? width : height);
    const Dense<T> block{data.data(), count(data) / across, across};
    patches_.back().cells = {cells_.emplace_back(measure_cells(block, portable_kernel)).data(),
                             across, op != Op::none};
  }

  void add_band(Axis columns, Index first_row) {
    if (columns.size == 0) return;
    const Offset width = spread(columns) + 1;
    std::vector<T>& data = targets_.emplace_back(values(s_.m * width));
    T** rows = frame_.take<T*>(s_.m);
    for (Index i = 0; i < s_.m; ++i) rows[i] = i < first_row ? nullptr : data.data() + i * width;
    bands_.push_back({columns, rows, first_row, s_.wanted});
  }

  /// Also plants NaN where the product must not read.
  void predict(const Band<T>& band, double alpha, std::vector<T>& target,
               std::vector<T>& expected) {
    for (Index i = band.first_row; i < s_.m; ++i) {
      for (Index j = band.columns.first; j < band.columns.end(); ++j) {
        const Offset at = band.rows[i] + band.columns.offset(j) - target.data();
        T sum = 0;
        for (Index k = 0; k < s_.k; ++k)
          sum += times(a_[Offset{i} * s_.k + k], b_[Offset{k} * s_.n + j]);
        const bool above =
            s_.wanted == Triangle::lower && j - band.columns.first > i - band.first_row;
        expected[at] = above ? undefined : s_.beta * target[at] + alpha * sum;
        if (s_.beta == 0) target[at] = std::nan("");
      }
    }
  }

  Case s_;
  Random& random_;
  Scratch& scratch_ = shared_scratch();
  Scratch::Frame frame_;
  std::vector<T> a_;
  std::vector<T> b_;
  std::deque<std::vector<T>> sources_;
  std::deque<std::vector<T>> targets_;
  std::deque<std::vector<Magnitude>> cells_;
  std::vector<Patch<T>> patches_;
  std::vector<Band<T>> bands_;

  static Scratch& shared_scratch() {
    static Scratch scratch;
    return scratch;
  }
};

class Products : public testing::TestWithParam<Kernel> {
 protected:
  void expect_right(const Case& shape) {
    ASSERT_TRUE(Trial<double>(shape, random_).run(GetParam()));
    ASSERT_TRUE(Trial<Complex>(shape, random_).run(GetParam()));
  }
  Op any_op() { return std::array{Op::none, Op::transpose, Op::adjoint}[random_() % 3]; }
  double any_beta() { return static_cast<double>(random_() % 2); }

  Random random_{3};
};

// Past two of the tallest tiles and one of the widest strips, and every rest of the unrolled loop.
TEST_P(Products, AtAllEdgeSizes) {
  for (Index m = 0; m <= 17; ++m) {
    for (Index n = 0; n <= 33; ++n) {
      for (const Index k : {0, 1, 4, 6, 7}) expect_right({m, n, k, any_op(), any_beta()});
      expect_right({.m = m, .n = n, .k = 9, .op = any_op(), .beta = any_beta(), .scattered = true});
    }
  }
}

// Deep tiles have loops of their own.
TEST_P(Products, DeepOnesAtTheEdges) {
  for (const Index m : {7, 8, 11}) {
    for (const Index n : {5, 16, 25}) {
      expect_right({m, n, 96 + n % 4, any_op(), any_beta()});
      expect_right(
          {.m = m, .n = n, .k = 98, .op = any_op(), .beta = any_beta(), .scattered = true});
    }
  }
}

TEST_P(Products, OnTriangles) {
  for (Index n = 1; n <= 35; ++n) {
    for (const Triangle shape : {Triangle::lower, Triangle::upper})
      expect_right({n % 11 + 1, n, n, any_op(), any_beta(), shape});
    expect_right({n, n, 5, any_op(), any_beta(), Triangle::both, Triangle::lower});
  }
}

TEST_P(Products, AcrossBlocks) {
  expect_right({103, 9, 391, Op::none, 0});
  expect_right({101, 67, 190, Op::adjoint, 1});
  expect_right({.m = 107, .n = 13, .k = 401, .beta = 0, .scattered = true});
  expect_right({110, 110, 3, Op::transpose, 0, Triangle::both, Triangle::lower});
  for (const Triangle shape : {Triangle::lower, Triangle::upper})
    expect_right({3, 390, 390, Op::none, 0, shape});
}

TEST_P(Products, SkipNothingThatCounts) {
  Skipping skipping(0.2);
  const SkippingScope scope(&skipping);
  const auto size = [&](Index most) { return 24 + static_cast<Index>(random_() % most); };
  for (int trial = 0; trial < 12; ++trial) {
    const Index n = size(50);
    expect_right({size(90), n, size(trial < 2 ? 500 : 60), any_op(), any_beta(), Triangle::both,
                  Triangle::both, trial % 2 == 0, true});
    expect_right({size(9), n, n, any_op(), any_beta(),
                  trial % 2 == 0 ? Triangle::lower : Triangle::upper, Triangle::both, false, true});
    expect_right(
        {n, n, size(9), any_op(), any_beta(), Triangle::both, Triangle::lower, false, true});
  }
  EXPECT_EQ(skipping.skipped() > 0, GetParam().real != nullptr);
}

TEST_P(Products, KeepATinyImaginaryPart) {
  Scratch scratch;
  Scratch::Frame frame(scratch);
  Complex a(3, 1e-100);
  Complex b(5, 2e-100);
  Complex c;
  const Patch<Complex> patch = patch_of(Dense<Complex>{&a, 1, 1}, Op::none);
  const Band<Complex> band = band_of(Dense<Complex>{&c, 1, 1}, frame);
  multiply<Complex>({1, 1, {&patch, 1}, {&b, 1, 1}, 0, {&band, 1}}, GetParam(), scratch);
  EXPECT_EQ(c.real(), 15);
  EXPECT_DOUBLE_EQ(c.imag(), 11e-100);
}

INSTANTIATE_TEST_SUITE_P(Kernels, Products, testing::ValuesIn(all_kernels()),
                         [](const auto& kernel) { return std::string(kernel.param.name); });

TEST(Packing, TakesEitherSideAndComesBack) {
  for (Index n = 1; n <= 13; ++n) {
    std::vector<Complex> values(Offset{3} * n);
    for (Index at = 0; at < count(values); ++at) values[at] = Complex(at, at + 1);
    Scratch scratch;
    Scratch::Frame frame(scratch);
    const Dense<Complex> b{values.data(), n, 3};
    const Dense<Complex> back = take_dense<Complex>(frame, 3, n);
    unpack(packed_copy(b, Op::adjoint, frame), back);
    for (Index at = 0; at < count(values); ++at)
      EXPECT_EQ(back[at % 3][at / 3], std::conj(values[at]));
  }
}

TEST(Kernels, AreFoundByName) {
  EXPECT_STREQ(find_kernel(nullptr).name, usable_kernels().front().name);
  EXPECT_STREQ(find_kernel("portable").name, "portable");
  EXPECT_STREQ(find_kernel("openblas").name, "openblas");
  EXPECT_TRUE(fails_with(ErrorKind::input, "STARINV_KERNEL is 'vmx', but this processor runs only",
                         [] { find_kernel("vmx"); }));
}

}  // namespace
}  // namespace starinv::test
