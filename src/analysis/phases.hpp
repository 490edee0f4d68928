#pragma once

#include "starinv/statistics.hpp"

namespace starinv {

/// Times phases that follow one another on the calling thread.
class PhaseClock {
 public:
  /// Of the phase since the last call, in which this many threads could take part.
  PhaseTimes lap(int threads);

 private:
  struct Reading {
    double wall;
    double process;
    double thread;
  };
  static Reading read();

  Reading last_ = read();
};

}  // namespace starinv
