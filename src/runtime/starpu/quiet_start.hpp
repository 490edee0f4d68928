#pragma once

#include <cstdio>

namespace starinv {

/// Each start of StarPU 1.4 warns if its installation ships no performance models, as Debian's does
/// not, and no setting stops that. While this lives, `stderr` drops that line and passes on the
/// rest.
class QuietStart {
 public:
  QuietStart();
  QuietStart(const QuietStart&) = delete;
  QuietStart& operator=(const QuietStart&) = delete;
  ~QuietStart();

 private:
  std::FILE* before_ = stderr;
};

}  // namespace starinv
