// Rewrites any matrix file as PEXSI binary, which the other solvers read.
#include "peer.hpp"
#include "starinv/io.hpp"

namespace {

void run(const std::vector<std::string>& arguments) {
  const starinv::AnyMatrix any = starinv::read_matrix(arguments[0]);
  starinv::OutputFile output(arguments[1]);
  std::visit([&](const auto& a) { starinv::write_matrix(output, a.view()); }, any);
  output.commit();
  const auto* real = std::get_if<starinv::Matrix<double>>(&any);
  fmt::print("{{\"real_symmetric\": {}}}\n",
             real != nullptr && real->symmetry != starinv::Symmetry::general);
}

}  // namespace

int main(int argc, char** argv) { return peer::main_of(argc, argv, 2, "convert A OUT.csc", run); }
