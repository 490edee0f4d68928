// Refactorization to diagonal: on a kept analysis, release the previous result, factorize, invert,
// check and take the diagonal. It is also compiled against other commits, so it keeps to the API of
// the first release.
#include <optional>

#include "peer.hpp"
#include "starinv/starinv.hpp"

namespace {

constexpr int refactorizations = 2;

template <class T>
void measure(const starinv::Matrix<T>& a, int threads, const std::string& diagonal_path) {
  starinv::Options options;
  options.threads = threads;
  const starinv::Analysis analysis(a.pattern, options);
  std::optional<starinv::SelectedInverse<T>> inverse;
  std::vector<T> diagonal;
  const auto to_diagonal = [&] {
    inverse.reset();
    inverse = analysis.factorize(a).invert();
    diagonal = inverse->diagonal();
  };
  to_diagonal();
  double seconds = 0;
  for (int again = 0; again < refactorizations; ++again) seconds += peer::timed(to_diagonal);

  const std::vector<starinv::Complex> widened(diagonal.begin(), diagonal.end());
  peer::write_items(diagonal_path, widened);
  fmt::print("{{\"refactor\": {}}}\n", seconds / refactorizations);
}

void run(const std::vector<std::string>& arguments) {
  std::visit([&](const auto& a) { measure(a, std::stoi(arguments[1]), arguments[2]); },
             starinv::read_matrix(arguments[0]));
}

}  // namespace

int main(int argc, char** argv) {
  return peer::main_of(argc, argv, 3, "refactor A THREADS DIAGONAL_OUT", run);
}
