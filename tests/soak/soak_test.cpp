// Seeded random combinations of everything, against the dense inverse. scripts/soak runs many.
#include <cstdlib>

#include "options/table.hpp"
#include "starinv/scheduling.hpp"
#include "support/samples.hpp"

namespace starinv::test {
namespace {

int setting(const char* name, int otherwise) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::stoi(text) : otherwise;
}

class Combination {
 public:
  explicit Combination(int seed) : random_(seed) {}

  void check() {
    const Field field = pick<Field>(
        {real_symmetric, complex_symmetric, complex_hermitian, real_general, complex_general});
    const Options chosen = options(field);
    const bool pivots = chosen.factorizer != Factorizer::superlu && between(0, 1) == 0;
    const DenseMatrix a = matrix(field, pivots);
    SCOPED_TRACE(testing::Message()
                 << "n " << a.n << ", grid " << chosen.grid.rows << "x" << chosen.grid.columns
                 << ", scheduler " << chosen.scheduler << ", threads " << chosen.threads
                 << ", factorizer " << static_cast<int>(chosen.factorizer) << ", engine "
                 << static_cast<int>(chosen.engine));
    const double tolerance =
        pivots ? 1e-10 + 1e-13 * a.largest() * dense_inverse(a).largest() : 1e-12;
    const Stored stored = pick({Stored::lower, Stored::upper, Stored::both});
    EXPECT_NO_THROW(expect_matches_dense(a, field.complex, chosen, tolerance, stored));
  }

 private:
  int between(int low, int high) { return std::uniform_int_distribution(low, high)(random_); }

  template <class T>
  T pick(std::initializer_list<T> choices) {
    return choices.begin()[between(0, count(choices) - 1)];
  }

  /// Sets an option to one of its words in the table, or of `words`.
  void pick_word(Options& options, const char* name, std::vector<std::string> words = {}) {
    const std::vector<std::string>& listed = find_option(solver_options(), name)->info.words;
    words.insert(words.end(), listed.begin(), listed.end());
    options.set(name, words[between(0, count(words) - 1)]);
  }

  DenseMatrix matrix(Field field, bool indefinite) {
    const Index n = between(1, pick({8, 60, 140}));
    const Index reach = between(1, 12);
    const Shape shape =
        pick<Shape>({grid_shape(reach), random_shape(n, 0.5 * reach, random_),
                     [=](Index i, Index j) { return i - j <= reach; },
                     [=](Index i, Index j) { return j < reach / 4 || i / reach == j / reach; }});
    DenseMatrix a = dominant_matrix(n, shape, field, random_);
    for (Index i = 0; i < n && indefinite; ++i) a(i, i) = std::normal_distribution()(random_);
    return a;
  }

  Options options(Field field) {
    Options chosen = world_options();
    const int ranks = world().size();
    do {
      chosen.grid.rows = between(1, ranks);
    } while (ranks % chosen.grid.rows != 0);
    chosen.grid.columns = ranks / chosen.grid.rows;
    chosen.threads = between(1, 3);
    chosen.block_size = between(3, 24);
    chosen.subtrees = between(0, 3) != 0;
    chosen.ordering = pick({Ordering::automatic, Ordering::scotch, Ordering::ptscotch,
                            Ordering::metis, Ordering::amd, Ordering::natural, Ordering::levels});
    chosen.engine = pick({Engine::starpu, Engine::mpi});
    chosen.factorizer = field.symmetry == Symmetry::general
                            ? pick({Factorizer::lu, Factorizer::lu, Factorizer::superlu})
                            : pick({Factorizer::ldlt, Factorizer::ldlt, Factorizer::superlu});
    chosen.tree = pick({Tree::flat, Tree::binary, Tree::shifted});
    for (const char* name : {"merge", "tiles", "subtree-priority", "sums"}) pick_word(chosen, name);
    for (const char* name : {"mapping", "priority", "factor-priority"})
      pick_word(chosen, name, {"custom"});
    chosen.mapping_function = scattered_places(random_());
    chosen.priority_function = scattered_numbers(random_());
    chosen.factor_priority_function = scattered_numbers(random_());
    const std::vector<Scheduler> policies = schedulers();
    chosen.scheduler = policies[between(0, 2) == 0 ? 0 : between(0, count(policies) - 1)].name;
    return chosen;
  }

  Random random_;
};

TEST(Soak, NoTaskGoesToATeamOfWorkers) {
  Random random(1);
  const DenseMatrix a = dominant_matrix(60, grid_shape(6), real_symmetric, random);
  for (const char* scheduler : {"modular-prandom", "modular-prandom-prio", "modular-pheft"}) {
    Options options = world_options();
    options.block_size = 3;
    options.scheduler = scheduler;
    // The team of the second start has the number of a worker of the first.
    for (const int threads : {3, 2}) {
      options.threads = threads;
      expect_matches_dense(a, false, options);
    }
  }
}

TEST(Soak, RandomCombinationsMatchTheDenseInverse) {
  const int first = setting("STARINV_SOAK_SEED", 1'000'000 * world().size());
  const int combinations = setting("STARINV_SOAK_COUNT", 12);
  ASSERT_GT(combinations, 0);
  for (int seed = first; seed < first + combinations; ++seed) {
    SCOPED_TRACE(testing::Message() << "seed " << seed);
    Combination(seed).check();
  }
}

}  // namespace
}  // namespace starinv::test
