#include "support/paper_example.hpp"

namespace starinv::test {

Pattern paper_example() {
  struct Columns {
    Index end;
    std::vector<Index> rows_below;
  };
  const std::vector<Columns> supernodes{{2, {2, 3}},        {4, {10, 12, 13, 14}},
                                        {8, {8, 9}},        {10, {10, 11, 12, 13, 14, 15}},
                                        {16, {23, 24}},     {18, {20, 21, 22, 25, 26, 28}},
                                        {20, {20, 21, 22}}, {23, {23, 24}},
                                        {25, {25, 26, 28}}, {29, {}}};
  Pattern pattern{.n = supernodes.back().end};
  for (const Columns& supernode : supernodes) {
    while (pattern.columns() < supernode.end) {
      for (Index row = pattern.columns(); row < supernode.end; ++row) pattern.rows.push_back(row);
      for (const Index row : supernode.rows_below) pattern.rows.push_back(row);
      pattern.column_starts.push_back(static_cast<Offset>(pattern.rows.size()));
    }
  }
  return pattern;
}

}  // namespace starinv::test
