// The report, and Options::symmetry, whose effect the report shows.
#include "starinv/report.hpp"

#include "support/samples.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

constexpr Index n = 12;

/// This rank's columns of the lower triangle of tridiag(-1, 2, -1), under the given mark.
Matrix<double> lower_chain(Symmetry mark) {
  const Comm comm = world();
  Matrix<double> a{{n, n * comm.rank() / comm.size()}, {}, mark};
  for (Index j = a.pattern.first_column; j < n * (comm.rank() + 1) / comm.size(); ++j) {
    for (Index i = j; i < std::min(j + 2, n); ++i) {
      a.pattern.rows.push_back(i);
      a.values.push_back(i == j ? 2 : -1);
    }
    a.pattern.column_starts.push_back(std::ssize(a.values));
  }
  return a;
}

template <class T>
T figure(const Report& report, std::string_view key) {
  const Report::Value* value = report.find(key);
  EXPECT_NE(value, nullptr) << key;
  return value != nullptr ? std::get<T>(*value) : T{};
}

TEST(Report, KeysNestAndTheLastValueWins) {
  Report report;
  report.set("a/b", Offset{1});
  report.set("list/0/z", Complex(1, 2));
  report.set("a/b", std::string("\"two\""));
  std::string json = report.json();
  std::erase_if(json, [](char c) { return c == ' ' || c == '\n'; });
  EXPECT_EQ(json, R"({"format":1,"a":{"b":"\"two\""},"list":[{"z":[1.0,2.0]}]})");
  EXPECT_EQ(figure<std::string>(report, "a/b"), "\"two\"");
  EXPECT_EQ(report.find("a"), nullptr);
  report.set("a/b/c", true);
  EXPECT_TRUE(fails_with(ErrorKind::input, "does not fit", [&] { report.json(); }));
}

TEST(Report, EachPhaseAddsItsFigures) {
  const Matrix<double> a = lower_chain(Symmetry::symmetric);
  Options options = world_options();
  options.set("scheduler", "lws");
  Factorization<double> factor = Analysis(a.pattern, options).factorize(a);
  const SelectedInverse<double> inverse = factor.invert();

  const Report factored = report_of(factor);
  EXPECT_EQ(figure<Offset>(factored, "nnz"), 3 * n - 2);
  EXPECT_NEAR(figure<double>(factored, "log_abs_det"), std::log(n + 1), 1e-12);
  EXPECT_EQ(factored.find("trace"), nullptr);

  const Report inverted = report_of(inverse);
  EXPECT_EQ(figure<double>(inverted, "log_abs_det"), factor.log_abs_det());
  EXPECT_NEAR(figure<Complex>(inverted, "trace").real(), n * (n + 2) / 6.0, 1e-11);
  EXPECT_EQ(figure<std::string>(inverted, "scheduler"), "lws");
  EXPECT_GT(figure<double>(inverted, "lower_bound_seconds"), 0);
  EXPECT_EQ(inverted.find("workers/0/rank") != nullptr, world().root());
  EXPECT_EQ(report_of(inverse, WithSchedule::no).find("lower_bound_seconds"), nullptr);
}

TEST(StatedSymmetry, OverridesTheMark) {
  const auto report = [](Symmetry mark, const char* stated) {
    const Matrix<double> a = lower_chain(mark);
    Options options = world_options();
    options.set("symmetry", stated);
    return report_of(Analysis(a.pattern, options).factorize(a));
  };
  EXPECT_NEAR(figure<double>(report(Symmetry::general, "auto"), "log_abs_det"), n * std::log(2),
              1e-12);
  for (const auto& [mark, stated] :
       {std::pair{Symmetry::general, "symmetric"}, {Symmetry::symmetric, "general"}}) {
    const Report found = report(mark, stated);
    EXPECT_EQ(figure<std::string>(found, "symmetry"), stated);
    EXPECT_EQ(figure<Offset>(found, "nnz"), 3 * n - 2);
    EXPECT_NEAR(figure<double>(found, "log_abs_det"), std::log(n + 1), 1e-12);
  }
}

TEST(StatedSymmetry, LetsADensityTakeOneTriangle) {
  const Matrix<double> h = lower_chain(Symmetry::general);
  const KPoint<double> k_point{h};
  const DensityOptions physics{.temperature = 0.2, .mu = 2};
  Options options = world_options();
  EXPECT_TRUE(fails_with(ErrorKind::input, "one triangle",
                         [&] { DensitySolver(options).solve(k_point, physics); }));
  options.set("symmetry", "symmetric");
  options.set("pole-groups", std::to_string(world().size()));
  const Report report =
      report_of(DensitySolver(options).solve(k_point, physics), k_point, options, physics);
  EXPECT_NEAR(figure<double>(report, "electrons"), n, 1e-6);
  EXPECT_EQ(figure<Offset>(report, "nnz"), 3 * n - 2);
  EXPECT_EQ(figure<Offset>(report, "pole_groups"), world().size());
}

}  // namespace
}  // namespace starinv::test
