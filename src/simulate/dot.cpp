#include "simulate/dot.hpp"

#include <map>
#include <set>
#include <string_view>

#include "base/fail.hpp"
#include "invert/steps.hpp"
#include "simulate/dependencies.hpp"

namespace starinv {
namespace {

constexpr Index most_operations = 10'000;

/// Tints of the colours that the steps have on the sweep's page, light enough for black labels.
std::string_view colour_of(std::string_view step) {
  static const std::map<std::string_view, std::string_view> colours{
      {"gemm", "#80b8d8"},   {"subtree", "#80ceb9"},  {"broadcast", "#f2cf80"},
      {"reduce", "#e6bcd3"}, {"diagonal", "#eaa070"}, {"transpose", "#d0ebfa"}};
  const auto found = colours.find(step);
  return found == colours.end() ? "#cccccc" : found->second;
}

/// Takes the ranks one after another. A message is one node, between its two ranks.
class Drawing final : public Sink {
 public:
  explicit Drawing(Offset scalar_bytes) : scalar_bytes_(scalar_bytes) {}

  void add_rank(const Plan& plan, int rank, Symmetry symmetry) {
    rank_ = rank;
    dependencies_ = {};
    submit_inversion({*this, plan.layout, rank, symmetry}, plan.schedule);
    if (tasks_.empty()) return;
    text_ += fmt::format("  subgraph cluster_{0} {{\n    label=\"rank {0}\";\n{1}  }}\n", rank,
                         std::exchange(tasks_, {}));
  }

  std::string finish() && {
    for (const auto& [from, to] : edges_) text_ += fmt::format("  n{} -> n{};\n", from, to);
    return "digraph tasks {\n  node [shape=box];\n" + text_ + "}\n";
  }

  void set_priority(int /*priority*/) override {}

  void submit(Task task) override {
    const Index node = new_node();
    tasks_ +=
        fmt::format("    n{} [style=filled, fillcolor=\"{}\", label=\"{}\\nsupernode {}\"];\n",
                    node, colour_of(task.codelet->step), task.codelet->step, task.supernode);
    for (const Access& access : task.accesses) connect(node, access.data, access.mode);
  }

  void send(const Data& data, int to) override {
    const Index node = message(data, rank_, to);
    text_ += fmt::format("  n{} [shape=ellipse, style=dashed, label=\"{} to {}\\n{} bytes\"];\n",
                         node, rank_, to, data.size * scalar_bytes_);
    connect(node, data, Mode::read);
  }

  void receive(const Data& data, int from) override {
    connect(message(data, from, rank_), data, Mode::write);
  }

  void drop(Key key) override { dependencies_.drop(key); }
  void end_stage(StageEnd /*how*/) override {
    dependencies_.end_stage([](Index) {});
  }

 private:
  Index new_node() {
    if (nodes_ == most_operations) {
      fail(ErrorKind::input, "the task graph is too large to draw: over {} tasks and messages",
           most_operations);
    }
    return nodes_++;
  }

  Index message(const Data& data, int from, int to) {
    const auto [entry, fresh] = messages_.try_emplace({to, message_name(data, from)});
    if (fresh) entry->second = new_node();
    return entry->second;
  }

  void connect(Index node, const Data& data, Mode mode) {
    dependencies_.access(node, data, mode, [&](Index earlier) { edges_.emplace(earlier, node); });
  }

  Offset scalar_bytes_;
  int rank_ = 0;
  Index nodes_ = 0;
  Dependencies dependencies_;
  std::map<std::pair<int, std::int64_t>, Index> messages_;
  std::set<std::pair<Index, Index>> edges_;
  std::string tasks_;  ///< Of the current rank.
  std::string text_;
};

}  // namespace

std::string draw_tree(const Layout& layout) {
  const Structure& tree = layout.structure();
  std::string text = "digraph elimination_tree {\n";
  const auto add = [&](Index node, Index parent, const char* shape, const std::string& label) {
    text += fmt::format("  s{} [shape={}, label=\"{}\\nrank {}\"];\n", node, shape, label,
                        layout.pivot_owner(node));
    if (parent >= 0) text += fmt::format("  s{} -> s{};\n", parent, node);
  };
  for (Index k = tree.supernodes() - 1; k >= 0; --k) {
    if (!layout.in_top(k)) continue;
    add(k, tree.parent[k], "ellipse",
        fmt::format("supernode {}\\n{} columns, {} rows", k, tree.width(k), tree.height(k)));
  }
  for (const SubtreeId s : layout.subtrees()) {
    const Subtree& subtree = layout.subtree(s);
    add(subtree.end - 1, subtree.parent, "box",
        fmt::format("supernodes {} to {}\\n{:.3g} flops", subtree.first, subtree.end - 1,
                    subtree.invert_flops));
  }
  return text + "}\n";
}

std::string draw_tasks(const Plan& plan, Symmetry symmetry, Offset scalar_bytes) {
  Drawing drawing(scalar_bytes);
  for (int rank = 0; rank < plan.layout.ranks(); ++rank) drawing.add_rank(plan, rank, symmetry);
  return std::move(drawing).finish();
}

}  // namespace starinv
