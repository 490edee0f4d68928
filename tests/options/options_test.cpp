// The table of options, and the check that the ranks agree.
#include "base/environment.hpp"
#include "options/table.hpp"
#include "options/validate.hpp"
#include "support/samples.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

/// A valid value that is not the default.
std::string other_value(const OptionInfo& option) {
  if (option.type == OptionType::count) return "7";
  if (option.type == OptionType::real || option.type == OptionType::limit) return "0.5";
  if (option.type == OptionType::grid) return "2x3";
  return option.words.back() != option.default_value ? option.words.back() : option.words.front();
}

testing::AssertionResult refused(const char* name, const char* value, const std::string& words) {
  return fails_with(ErrorKind::input, words, [&] { Options().set(name, value); });
}

TEST(Options, NamesReachTheirFields) {
  Options options;
  for (const auto& [name, value] :
       std::initializer_list<std::pair<const char*, const char*>>{{"symmetry", "hermitian"},
                                                                  {"ordering", "amd"},
                                                                  {"grid", "4x3"},
                                                                  {"--threads", "5"},
                                                                  {"block_size", "128"},
                                                                  {"subtrees", "off"},
                                                                  {"factorizer", "superlu"},
                                                                  {"engine", "mpi"},
                                                                  {"scheduler", "lws"},
                                                                  {"devices", "auto"},
                                                                  {"pole-groups", "2"}})
    options.set(name, value);
  EXPECT_EQ(options.symmetry, Symmetry::hermitian);
  EXPECT_EQ(options.ordering, Ordering::amd);
  EXPECT_EQ(std::pair(options.grid.rows, options.grid.columns), std::pair(4, 3));
  EXPECT_EQ(options.threads, 5);
  EXPECT_EQ(options.block_size, 128);
  EXPECT_FALSE(options.subtrees);
  EXPECT_EQ(options.factorizer, Factorizer::superlu);
  EXPECT_EQ(options.engine, Engine::mpi);
  EXPECT_EQ(options.scheduler, "lws");
  EXPECT_EQ(options.devices, Devices::automatic);
  EXPECT_EQ(options.pole_groups, 2);

  DensityOptions density;
  density.set("spin-degeneracy", "1");
  density.set("tolerance", "1e-6");
  EXPECT_EQ(density.spin_degeneracy, 1);
  EXPECT_EQ(density.tolerance, 1e-6);
}

TEST(Options, TheEnumeratorsOfListsAndTreesKeepTheirNames) {
  EXPECT_EQ(option_text({.priority = Priority::level}, "priority"), "level");
  EXPECT_EQ(option_text({.priority = Priority::serial}, "priority"), "serial");
  EXPECT_EQ(option_text({.priority = Priority::critical_path}, "priority"), "critical-path");
  EXPECT_EQ(option_text({.priority = Priority::balanced}, "priority"), "balanced");
  EXPECT_EQ(option_text({.priority = Priority::custom}, "priority"), "custom");
  EXPECT_EQ(option_text({.tree = Tree::flat}, "tree"), "flat");
  EXPECT_EQ(option_text({.tree = Tree::binary}, "tree"), "binary");
  EXPECT_EQ(option_text({.tree = Tree::shifted}, "tree"), "shifted");
}

TEST(Options, EachRowHasAFieldOfItsOwnAndReadsWhatItWrites) {
  for (const auto& option : solver_options()) {
    const OptionInfo& info = option.info;
    std::vector<std::string> values = info.words;
    values.push_back(other_value(info));
    values.push_back(info.default_value);
    Options options;
    for (const std::string& value : values) {
      options.set(info.name, value);
      for (const auto& other : solver_options())
        EXPECT_EQ(other.get(options), &other == &option ? value : other.info.default_value);
    }
  }
}

TEST(Options, AnErrorNamesTheOptionAndItsValues) {
  EXPECT_TRUE(refused("engine", "fast", "engine takes starpu|mpi, not 'fast'"));
  EXPECT_TRUE(refused("block_size", "-1", "block_size takes auto or a whole number from 1 up"));
  EXPECT_TRUE(refused("grid", "4", "grid takes auto or rows and columns like 4x3"));
  EXPECT_TRUE(refused("scheduler", "fast", "no scheduler 'fast'; choose from locality"));
  EXPECT_TRUE(refused("colour", "red", "no option 'colour'; choose from symmetry, ordering"));
  EXPECT_TRUE(refused("tolerance", "1e-6", "belongs to DensityOptions"));
  EXPECT_TRUE(fails_with(ErrorKind::input, "tolerance takes a finite number, not 'nan'",
                         [] { DensityOptions().set("tolerance", "nan"); }));

  Options options{.threads = 3};
  EXPECT_THROW(options.set("threads", "4 "), Error);
  EXPECT_EQ(options.threads, 3);
}

testing::AssertionResult invalid(const Options& options, const std::string& words) {
  const Comm comm = world();
  return fails_with(ErrorKind::input, words,
                    [&] { comm.together([&] { validate_options(options, comm); }); });
}

TEST(Options, AssignedFieldsAreCheckedToo) {
  EXPECT_TRUE(invalid({.threads = -1}, "threads takes"));
  EXPECT_TRUE(invalid({.block_size = -1}, "block-size takes"));
  EXPECT_TRUE(invalid({.priority = static_cast<Priority>(99)}, "priority takes level|"));
  EXPECT_TRUE(invalid({.tree = static_cast<Tree>(99)}, "tree takes flat|"));
}

TEST(Options, AllRanksHearOfAnyOptionInWhichOneDiffers) {
  if (world().size() == 1) GTEST_SKIP() << "one rank agrees with itself";
  for (const auto& option : solver_options()) {
    const OptionInfo& info = option.info;
    Options options;
    if (world().rank() == world().size() - 1) options.set(info.name, other_value(info));
    EXPECT_TRUE(invalid(
        options, info.name + " is " + info.default_value + " on rank 0, but " + other_value(info)));
  }
}

TEST(Options, EveryListTreeAndMappingOfTheTableGivesTheInverse) {
  Random random(1);
  const DenseMatrix a = dominant_matrix(64, grid_shape(8), real_symmetric, random);
  for (const char* name : {"priority", "factor-priority", "tree", "mapping"}) {
    for (const std::string& word : find_option(solver_options(), name)->info.words) {
      SCOPED_TRACE(word);
      Options options = world_options();
      options.set("grid", "1x" + std::to_string(world().size()));
      options.set("block-size", "3");
      options.set("subtrees", "off");
      options.set(name, word);
      expect_matches_dense(a, false, options);
    }
  }
}

TEST(Options, TakeTheirDefaultsFromTheEnvironment) {
  {
    const DefaultVariable variable("STARINV_OPTIONS", " block_size=7\ttolerance=1e-6 uses=3 ");
    Options options = with_environment(Options{.uses = 2});
    EXPECT_EQ(options.block_size, 7);
    EXPECT_EQ(options.uses, 2);
    options.block_size = 0;
    EXPECT_EQ(with_environment(options).block_size, 0);
    EXPECT_EQ(with_environment(DensityOptions{}).tolerance, 1e-6);
  }
  for (const auto& [text, words] : {std::pair{"threads", "like threads=4, not 'threads'"},
                                    {"tolerance=x", "in STARINV_OPTIONS, tolerance takes"},
                                    {"thread=2", "there is no option 'thread'"}}) {
    const DefaultVariable variable("STARINV_OPTIONS", text);
    EXPECT_TRUE(fails_with(ErrorKind::input, words, [] { with_environment(Options{}); }));
  }
}

}  // namespace
}  // namespace starinv::test
