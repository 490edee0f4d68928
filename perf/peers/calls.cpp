// Times the calls of the race from C++, as harness/entrant.py does from Python. It is also compiled
// against other commits, so it keeps to the API of release 0.1.
#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <numeric>
#include <optional>

#include "peer.hpp"
#include "starinv/starinv.hpp"

namespace {

constexpr starinv::Index many = 64;

/// The median of at least three runs after the first, and of a tenth of a second.
template <class Work>
double seconds_of(Work work) {
  const std::size_t least = peer::timed(work) > 1 ? 1 : 3;
  std::vector<double> times;
  while (times.size() < least || std::reduce(times.begin(), times.end()) < 0.1)
    times.push_back(peer::timed(work));
  std::ranges::sort(times);
  return times[times.size() / 2];
}

double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

void run(const std::vector<std::string>& arguments) {
  const auto a = std::get<starinv::Matrix<double>>(starinv::read_matrix(arguments[0]));
  starinv::Options options;
  options.threads = std::stoi(arguments[1]);
  std::vector<double> diagonal;
  const double cpu_before = cpu_seconds();
  const double first = peer::timed(
      [&] { diagonal = starinv::Analysis(a.pattern, options).factorize(a).invert().diagonal(); });
  const double cpu = cpu_seconds() - cpu_before;
  // Amdahl's law: first = serial + (cpu - serial) / threads.
  const double serial =
      options.threads > 1 ? (options.threads * first - cpu) / (options.threads - 1) : cpu;
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);

  options.uses = 100;
  const starinv::Analysis analysis(a.pattern, options);
  const std::size_t n = diagonal.size();
  std::vector<double> sides(n * many);
  for (std::size_t at = 0; at < sides.size(); ++at) sides[at] = std::cos(at % n + at / n);
  const std::span<const double> one(sides.data(), n);
  std::optional<starinv::Factorization<double>> factor;
  double log_det = 0;
  const auto factorize = [&] {
    factor.reset();
    log_det = factor.emplace(analysis.factorize(a)).log_abs_det();
  };
  // NOLINTBEGIN(bugprone-unchecked-optional-access): factorize() comes first.
  const double refactor = seconds_of(factorize);
  const double solve = seconds_of([&] { factor->solve(one); });
  const double solves = seconds_of([&] { factor->solve(sides, many); });
  const double samples = seconds_of([&] { factor->sample(many, 0); });
  const double cycle = seconds_of([&] {
    factorize();
    factor->solve(one);
    factor->sample(1, 0);
  });
  const std::vector<double> x = factor->solve(one);
  // NOLINTEND(bugprone-unchecked-optional-access)
  fmt::print(
      R"({{"seconds": {{"first": {}, "refactor": {}, "solve": {}, "solves": {}, )"
      R"("samples": {}, "cycle": {}}}, "results": {{"trace": {}, "log_det": {}, "form": {}}}, )"
      R"("serial_share": {}, "bytes": {}}})"
      "\n",
      first, refactor, solve, solves, samples, cycle, std::reduce(diagonal.begin(), diagonal.end()),
      log_det, std::inner_product(x.begin(), x.end(), one.begin(), 0.0),
      std::max(0.0, serial / cpu), 1024 * usage.ru_maxrss);
}

}  // namespace

int main(int argc, char** argv) { return peer::main_of(argc, argv, 2, "calls A THREADS", run); }
