// nlohmann-json is slow to compile, so no other file includes it.
#include <algorithm>
#include <nlohmann/json.hpp>

#include "starinv/report.hpp"

namespace starinv {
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

// A simulated run has a million keys, so a new value is appended and the last one wins.
void Report::set(std::string key, Value value) {
  values_.emplace_back(std::move(key), std::move(value));
}

const Report::Value* Report::find(std::string_view key) const {
  const auto last = std::find_if(values_.rbegin(), values_.rend(),
                                 [&](const auto& entry) { return entry.first == key; });
  return last == values_.rend() ? nullptr : &last->second;
}

std::string Report::json() const try {
  Json root = {{"format", 1}};
  for (const auto& [key, value] : values_)
    root[Json::json_pointer("/" + key)] = std::visit(ToJson(), value);
  return root.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
} catch (const Json::exception& error) {
  throw Error(ErrorKind::input, std::string("a key does not fit the report: ") + error.what());
}

}  // namespace starinv
