#include "schedulers/priority_lists.hpp"

#include <array>

namespace starinv {
namespace {

struct List {
  const char* name;
  std::vector<double> (*numbers)(std::span<const Supernode>);
};

constexpr std::array lists{
#define PRIORITY_LIST(name, function) List{name, function},
#include "schedulers/priority_lists.def"
#undef PRIORITY_LIST
};

/// A list's value is its place among the lists, except that the values step over this one.
constexpr int custom = static_cast<int>(Priority::custom);

}  // namespace

std::vector<std::pair<std::string, Priority>> priority_names() {
  std::vector<std::pair<std::string, Priority>> names;
  names.reserve(lists.size());
  for (int place = 0; place < std::ssize(lists); ++place)
    names.emplace_back(lists[place].name,
                       static_cast<Priority>(place < custom ? place : place + 1));
  return names;
}

std::vector<double> built_in_priorities(Priority list, std::span<const Supernode> tree) {
  const int value = static_cast<int>(list);
  return lists.at(value < custom ? value : value - 1).numbers(tree);
}

}  // namespace starinv
