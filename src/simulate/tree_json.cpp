#include "simulate/tree_json.hpp"

#include <fmt/format.h>

#include "layout/schedule.hpp"

namespace starinv {

std::string tree_as_json(const Layout& layout) {
  std::string text = R"({"supernodes": [)";
  for (const Supernode& node : describe_tree(layout)) {
    text += text.back() == '[' ? "\n" : ",\n";
    text += fmt::format(
        R"({{"parent": {}, "width": {}, "height": {}, "flops": {}, "rank": {}, "subtree": {}}})",
        node.parent, node.width, node.height, node.flops, node.rank, node.subtree);
  }
  return text + "\n]}\n";
}

}  // namespace starinv
