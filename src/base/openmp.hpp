// We use no OpenMP, but SuperLU_DIST, a BLAS or the caller may have loaded a runtime for it.
#pragma once

#include <sched.h>

#include <optional>

namespace starinv {

/// Under OMP_PROC_BIND or OMP_PLACES, OpenMP pins the first thread to one place as soon as it is
/// loaded, and later threads inherit that. While this lives, such a thread may use all the places,
/// which are what the launcher gave the process. Only a thread's outermost one has any effect.
class Unpinned {
 public:
  Unpinned();
  Unpinned(const Unpinned&) = delete;
  Unpinned& operator=(const Unpinned&) = delete;
  ~Unpinned();

 private:
  std::optional<cpu_set_t> pinned_;
};

/// The variable in which the user has listed the places one by one, and so may have left processors
/// out. Null if there is none.
const char* variable_listing_places();

/// While it lives, OpenMP starts no team on this thread. Each thread has its own setting, and a
/// BLAS that is built on OpenMP goes by that alone.
class SerialOpenmp {
 public:
  SerialOpenmp();
  SerialOpenmp(const SerialOpenmp&) = delete;
  SerialOpenmp& operator=(const SerialOpenmp&) = delete;
  ~SerialOpenmp();

 private:
  int threads_ = 0;  ///< 0 without OpenMP.
};

}  // namespace starinv
