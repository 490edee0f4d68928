#include "support/world.hpp"

#include <cstdlib>

namespace starinv::test {

Comm world() { return Comm(MPI_COMM_WORLD); }

int seeds_of([[maybe_unused]] int many, int few) {
#ifdef __SANITIZE_ADDRESS__
  return few;
#else
  return world().size() == 1 ? many : few;
#endif
}

std::filesystem::path public_matrices() {
  const char* folder = std::getenv("STARINV_SHARED");
  return std::filesystem::path(folder != nullptr ? folder : "../shared") / "matrices";
}

testing::AssertionResult fails_with(ErrorKind kind, const std::string& words,
                                    const std::function<void()>& body) {
  try {
    body();
  } catch (const Error& error) {
    if (error.kind() == kind && std::string(error.what()).find(words) != std::string::npos) {
      return testing::AssertionSuccess();
    }
    return testing::AssertionFailure()
           << "got error " << static_cast<int>(error.kind()) << ": " << error.what();
  }
  return testing::AssertionFailure() << "nothing was thrown";
}

}  // namespace starinv::test
