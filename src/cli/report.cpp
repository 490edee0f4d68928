// nlohmann-json is slow to compile, so the commands see only Report.
#include "cli/report.hpp"

#include <nlohmann/json.hpp>

namespace starinv::cli {
namespace {

using Json = nlohmann::ordered_json;

struct ToJson {
  Json operator()(Complex z) const { return Json::array({z.real(), z.imag()}); }
  template <class T>
  Json operator()(const T& value) const {
    return value;
  }
};

}  // namespace

std::string Report::json() const {
  Json root = {{"format", 1}};
  for (const auto& [key, value] : values_)
    root[Json::json_pointer("/" + key)] = std::visit(ToJson(), value);
  return root.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace starinv::cli
