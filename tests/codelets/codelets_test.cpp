// The codelets alone: each task runs as soon as it is submitted, on plain buffers, without StarPU
// or MPI. Only tiles and the copies of tiles are looked at, since a workspace's form is its own.
#include "analysis/analyze.hpp"
#include "codelets/factorization.hpp"
#include "codelets/inversion.hpp"
#include "codelets/job.hpp"
#include "support/samples.hpp"

namespace starinv::test {
namespace {

constexpr Index width = 5;
constexpr Index order = 3 * width;
constexpr double tolerance = 1e-14;

/// Three supernodes on one rank, with a tile for each block.
Layout layout_of(const DenseMatrix& a) {
  const Pattern pattern = share_of<Complex>(a, Comm()).pattern;
  const PatternView view = pattern;
  StructureOptions options{.ordering = Ordering::natural};
  options.block_size = width;
  return {analyze_structure({&view, 1}, options, Comm()).structure,
          {.block_size = width, .merge = false, .tiles = false}};
}

enum class Part { whole, lower };

template <class T>
class Bench final : public Sink {
 public:
  explicit Bench(const DenseMatrix& a)
      : layout(layout_of(a)),
        graph{*this, layout, 0, a.symmetry},
        problem_{layout, a.symmetry, scalars_of<T>, nullptr, {{}, &findings_}} {
    for (const TileId t : layout.tiles()) fill(graph.tile(t), a);
  }

  /// Of the block (i,j).
  TileId tile(Index i, Index j) const {
    return layout.find_tiles(std::array{i}, std::array{j}).at(0);
  }

  /// From a matrix, at the positions of the data's tile.
  void fill(const Data& data, const DenseMatrix& source) {
    T* entry = buffer(data);
    for (const Index i : layout.rows(data.tile())) {
      for (const Index j : layout.columns(data.tile())) {
        if constexpr (is_complex<T>) {
          *entry++ = source(i, j);
        } else {
          *entry++ = source(i, j).real();
        }
      }
    }
  }

  /// Whether the data is block (i,j) of the matrix, or else that block's lower triangle.
  testing::AssertionResult holds(const Data& data, const DenseMatrix& expected, Index i, Index j,
                                 Part part = Part::whole) {
    const T* entries = buffer(data);
    for (Index r = 0; r < width; ++r) {
      for (Index c = 0; c < (part == Part::lower ? r + 1 : width); ++c) {
        const double error =
            std::abs(entries[r * width + c] - expected(i * width + r, j * width + c));
        if (!(error <= tolerance * expected.largest()))
          return testing::AssertionFailure() << "(" << r << "," << c << ") is off by " << error;
      }
    }
    return testing::AssertionSuccess();
  }

  void eliminate(Index k) const {
    const Column column = layout.column(k);
    submit_pivot(graph, column.pivot);
    for (const TileId i : column.below()) submit_panel(graph, i, 0);
    for (const TileId i : column.below()) {
      for (const TileId j : IdRange<TileId>{i, column.end})
        submit_update(graph, graph.tile(j), graph.scaled(i, 0), 0, Mode::update);
    }
  }

  void invert(Index k) const {
    const Column column = layout.column(k);
    for (const TileId i : column.below()) submit_normalize(graph, i, 0);
    for (const TileId j : column.below()) {
      for (const TileId i : column.below())
        submit_gemm(graph, {graph.sum(j, 0), i == column.pivot + 1 ? Mode::write : Mode::update},
                    graph.normalized(i, 0), 0);
    }
    const auto finish_after = [&](TileId t) {
      return t + 1 == column.end ? Finish::symmetrize : Finish::nothing;
    };
    submit_invert_pivot(graph, column.pivot, finish_after(column.pivot));
    for (const TileId j : column.below())
      submit_diagonal(graph, j, {Mode::update, finish_after(j)});
  }

  /// Also holds the codelet to its access modes: what it only reads must stay as it is, and what it
  /// only writes is NaN beforehand.
  void submit(Task task) override {
    std::vector<void*> buffers;
    std::map<std::int64_t, std::string> read;
    for (const Access& access : task.accesses) {
      T* entries = buffer(access.data);
      buffers.push_back(entries);
      if (access.mode == Mode::write) std::fill_n(entries, access.data.size, T(NAN));
      if (access.mode == Mode::read) read[access.data.hash()] = bytes_of(access.data.hash());
    }
    Job<T> job(problem_, task, buffers, scratch_);
    if constexpr (is_complex<T>) {
      task.codelet->run_complex(job);
    } else {
      task.codelet->run_real(job);
    }
    EXPECT_FALSE(job.has_next()) << task.codelet->step << " left an operand unused";
    for (const auto& [name, before] : read)
      EXPECT_TRUE(bytes_of(name) == before) << task.codelet->step << " wrote what it may only read";
  }
  void set_priority(int /*priority*/) override {}
  void send(const Data& /*data*/, int /*to*/) override {}
  void receive(const Data& /*data*/, int /*from*/) override {}
  void drop(Key /*key*/) override {}
  void end_stage(StageEnd /*how*/) override {}

  const Layout layout;
  const TaskGraph graph;

 private:
  T* buffer(const Data& data) {
    return buffers_.try_emplace(data.hash(), data.size).first->second.data();
  }
  std::string bytes_of(std::int64_t name) const {
    const std::vector<T>& entries = buffers_.at(name);
    return {reinterpret_cast<const char*>(entries.data()), entries.size() * sizeof(T)};
  }

  Findings findings_;
  Problem problem_;
  Scratch scratch_;
  std::map<std::int64_t, std::vector<T>> buffers_;
};

/// What Gaussian elimination of the first supernode leaves in the other rows and columns.
DenseMatrix schur_complement(DenseMatrix a) {
  for (Index k = 0; k < width; ++k) {
    for (Index j = k + 1; j < order; ++j) {
      for (Index i = k + 1; i < order; ++i) a(i, j) -= a(i, k) * a(k, j) / a(k, k);
    }
  }
  return a;
}

template <class Scalar, Symmetry Form>
struct Matrices {
  using T = Scalar;
  static constexpr Field field{is_complex<T>, Form};
};

template <class Case>
class Codelets : public testing::Test {
 protected:
  DenseMatrix draw() {
    return dominant_matrix(
        order, [](Index, Index) { return true; }, Case::field, random_);
  }

  Random random_{2};
  DenseMatrix a_ = draw();
  Bench<typename Case::T> bench_{a_};
};

using Cases =
    testing::Types<Matrices<double, Symmetry::symmetric>, Matrices<Complex, Symmetry::symmetric>,
                   Matrices<Complex, Symmetry::hermitian>>;
TYPED_TEST_SUITE(Codelets, Cases);

TYPED_TEST(Codelets, PivotPanelAndUpdateLeaveTheSchurComplement) {
  auto& bench = this->bench_;
  bench.eliminate(0);
  const DenseMatrix expected = schur_complement(this->a_);
  EXPECT_TRUE(bench.holds(bench.graph.tile(bench.tile(2, 1)), expected, 2, 1));
  for (const Index k : {1, 2})
    EXPECT_TRUE(bench.holds(bench.graph.tile(bench.tile(k, k)), expected, k, k, Part::lower));
}

TYPED_TEST(Codelets, NormalizeGemmAndDiagonalLeaveTheInverse) {
  auto& bench = this->bench_;
  for (const Index k : {0, 1, 2}) bench.eliminate(k);
  for (const Index k : {2, 1, 0}) bench.invert(k);
  const DenseMatrix expected = dense_inverse(this->a_);
  for (Index j = 0; j < 3; ++j) {
    for (Index i = j; i < 3; ++i)
      EXPECT_TRUE(bench.holds(bench.graph.tile(bench.tile(i, j)), expected, i, j)) << i << j;
  }
}

TYPED_TEST(Codelets, TransposeGivesTheBlockAcrossTheDiagonal) {
  auto& bench = this->bench_;
  submit_transpose(bench.graph, bench.tile(2, 0));
  EXPECT_TRUE(bench.holds(bench.graph.mirror(bench.tile(2, 0)), this->a_, 0, 2));
}

TYPED_TEST(Codelets, ReduceBeginsASumOrAddsToIt) {
  auto& bench = this->bench_;
  constexpr int sender = 1;
  const TileId t = bench.tile(1, 0);
  DenseMatrix expected(order);
  for (const Mode mode : {Mode::write, Mode::update}) {
    const DenseMatrix term = this->draw();
    for (std::size_t e = 0; e < term.values.size(); ++e) expected.values[e] += term.values[e];
    bench.fill(bench.graph.partial(t, 0, sender), term);
    submit_reduce(bench.graph, t, 0, sender, {mode});
    EXPECT_TRUE(bench.holds(bench.graph.tile(t), expected, 1, 0));
  }
}

}  // namespace
}  // namespace starinv::test
