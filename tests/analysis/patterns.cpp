#include "patterns.hpp"

#include <algorithm>
#include <numeric>

#include "analysis/graph.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

bool includes(const Indices& all, std::span<const Index> some) {
  return std::includes(all.begin(), all.end(), some.begin(), some.end());
}

}  // namespace

Index below(Index end, std::mt19937& random) { return static_cast<Index>(random() % end); }

Pattern share_of(Index n, const Positions& positions) {
  const Comm comm = world();
  const auto bound = [&](Offset rank) { return static_cast<Index>(n * rank / comm.size()); };
  Indices column_of;
  for (const auto& position : positions) column_of.push_back(position.second);
  Buckets columns(column_of, n);
  Pattern pattern{n, bound(comm.rank())};
  for (Index j = pattern.first_column; j < bound(comm.rank() + 1); ++j) {
    for (const Index p : columns[j]) pattern.rows.push_back(positions[p].first);
    pattern.column_starts.push_back(static_cast<Offset>(pattern.rows.size()));
  }
  return pattern;
}

AnalyzedStructure analyze(const PatternView& pattern, const StructureOptions& options) {
  return analyze(std::span(&pattern, 1), options);
}

AnalyzedStructure analyze(std::span<const PatternView> patterns, const StructureOptions& options) {
  AnalyzedStructure result = analyze_structure(patterns, options, world());
  Structure& structure = result.structure;
  EXPECT_TRUE(world().root() || structure.n() == 0);
  for (auto* list : {&structure.order, &structure.first, &structure.parent, &structure.row_indices})
    world().broadcast(*list);
  world().broadcast(structure.row_starts);
  structure.index();
  return result;
}

Positions random_positions(Index n, std::mt19937& random) {
  Indices columns = identity_order(n);
  std::shuffle(columns.begin(), columns.end(), random);
  const Index most = 1 + below(3, random);
  std::vector<Indices> nodes;
  for (const Index column : columns) {
    if (nodes.empty() || count(nodes.back()) > below(most, random)) nodes.emplace_back();
    nodes.back().push_back(column);
  }
  Positions positions;
  const auto join = [&](const Indices& rows, const Indices& others) {
    for (const Index i : rows) {
      for (const Index j : others) positions.emplace_back(i, j);
    }
  };
  for (const Indices& node : nodes) {
    if (node.size() > 1) join(node, node);
  }
  for (Index edges = below(3 * count(nodes), random); edges > 0; --edges) {
    const Indices& rows = nodes[below(count(nodes), random)];
    join(rows, nodes[below(count(nodes), random)]);
  }
  return positions;
}

Positions grid(Index side, int dimensions) {
  Index n = 1;
  for (int d = 0; d < dimensions; ++d) n *= side;
  Positions positions;
  for (Index j = 0; j < n; ++j) {
    for (Index step = 1; step < n; step *= side) {
      if (j / step % side + 1 < side) positions.emplace_back(j + step, j);
    }
  }
  return positions;
}

std::vector<Indices> dense_fill(const Positions& positions, std::span<const Index> order) {
  const Index n = count(order);
  const Indices position = inverse_order(order);
  std::vector<std::vector<char>> filled(n, std::vector<char>(n));
  for (const auto& [i, j] : positions) {
    filled[position[i]][position[j]] = filled[position[j]][position[i]] = 1;
  }
  std::vector<Indices> rows(n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = j + 1; i < n; ++i) {
      if (filled[j][i] != 0) rows[j].push_back(i);
    }
    for (const Index a : rows[j]) {
      for (const Index b : rows[j]) filled[a][b] = 1;
    }
  }
  return rows;
}

Indices front(const Structure& s, Index k, Index from) {
  Indices rows(s.first[k + 1] - from);
  std::iota(rows.begin(), rows.end(), from);
  rows.insert(rows.end(), s.rows(k).begin(), s.rows(k).end());
  return rows;
}

void expect_invariants(const Structure& s, Index n, Index widest) {
  ASSERT_EQ(s.n(), n);
  Indices sorted = s.order;
  std::sort(sorted.begin(), sorted.end());
  ASSERT_EQ(sorted, identity_order(n));
  ASSERT_EQ(s.position, inverse_order(s.order));
  ASSERT_EQ(s.row_starts.back(), count(s.row_indices));
  Indices waiting;  // In a postorder, a supernode's children are the last that wait for a parent.
  for (Index k = 0; k < s.supernodes(); ++k) {
    ASSERT_TRUE(s.width(k) >= 1 && s.width(k) <= widest);
    const Indices own = front(s, k, s.first[k]);
    ASSERT_EQ(std::adjacent_find(own.begin(), own.end(), std::greater_equal()), own.end());
    for (; !waiting.empty() && s.parent[waiting.back()] == k; waiting.pop_back()) {
      ASSERT_TRUE(includes(own, s.rows(waiting.back())));
    }
    if (s.parent[k] >= 0) waiting.push_back(k);
    ASSERT_TRUE(s.parent[k] >= 0 || (s.height(k) == 0 && waiting.empty()));
  }
  ASSERT_TRUE(waiting.empty());
}

void expect_fill(const Structure& s, const Positions& positions, bool exact) {
  const std::vector<Indices> fill = dense_fill(positions, s.order);
  for (Index j = 0; j < s.n(); ++j) {
    const Indices held = front(s, s.supernode_of[j], j + 1);
    ASSERT_TRUE(exact ? held == fill[j] : includes(held, fill[j])) << "column " << j;
  }
}

}  // namespace starinv::test
