#include "base/bundle.hpp"

#include <dlfcn.h>
#include <unistd.h>

#include <cstdlib>
#include <string_view>

namespace starinv {
namespace {

/// Removes Open MPI's variables from the environment, and returns them.
std::map<std::string, std::string> take_mpi_variables() {
  std::map<std::string, std::string> taken;
  for (char** entry = environ; entry != nullptr && *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    const std::size_t sign = text.find('=');
    for (const char* prefix : {"OMPI_", "OPAL_", "ORTE_", "PMIX_", "IPATH_", "HFI_"}) {
      if (text.starts_with(prefix) && sign != text.npos)
        taken.emplace(text.substr(0, sign), text.substr(sign + 1));
    }
  }
  for (const auto& [name, value] : taken) unsetenv(name.c_str());
  return taken;
}

}  // namespace

std::filesystem::path beside_library(const std::filesystem::path& name) {
  Dl_info library{};
  if (dladdr(reinterpret_cast<void*>(&take_mpi_variables), &library) == 0) return {};
  return std::filesystem::absolute(library.dli_fname).replace_filename(name);
}

std::optional<std::filesystem::path> bundled(const std::filesystem::path& name) {
  std::filesystem::path path = beside_library("starinv_bundle") / name;
  std::error_code unreadable;
  if (!std::filesystem::exists(path, unreadable)) return std::nullopt;
  return path;
}

BundledMpiStart::BundledMpiStart() {
  const std::optional<std::filesystem::path> folder = bundled("openmpi");
  if (!folder) return;
  hidden_ = take_mpi_variables();
  for (const char* name : {"OMPI_MCA_mca_base_component_path", "OPAL_PKGDATADIR"})
    setenv(name, folder->c_str(), 1);
  setenv("OMPI_MCA_mca_base_param_files", "none", 1);
}

BundledMpiStart::~BundledMpiStart() {
  if (!hidden_) return;
  take_mpi_variables();
  for (const auto& [name, value] : *hidden_) setenv(name.c_str(), value.c_str(), 1);
}

}  // namespace starinv
