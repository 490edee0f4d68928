// The seam between the device back end and its ends, OpenCL and CUDA: what a device has to offer.
#pragma once

#include <cstddef>

#include "kernels/dense.hpp"
#include "kernels/device/move.h"

namespace starinv {

/// Runs commands in order, on one device, for the thread of its worker. Buffers are opaque.
class DeviceQueue {
 public:
  struct Status {
    enum class Kind { done, busy, no_room, failed };
    Kind kind = Kind::done;
    int code = 0;  ///< The driver's.
  };

  /// op() of a block that is stored by rows. `start` counts scalars.
  struct Factor {
    void* buffer;
    Offset start;
    Index stride;
    Op op;
  };
  /// c = alpha a b + beta c, where a is m x k and b is k x n. The op of c is `none`.
  struct Product {
    Scalars scalars;
    Index m, n, k;
    double alpha;
    Factor a, b;
    double beta;
    Factor c;
  };

  /// The arguments of move_entry().
  struct MoveBuffers {
    void* from;
    void* to;
    void* factors;
    void* maps;
  };

  virtual ~DeviceQueue() = default;

  virtual std::size_t largest_buffer() const = 0;

  // These return at once. The host's memory is in use until poll() is no longer busy.
  virtual Status write(void* buffer, std::size_t offset, const void* from, std::size_t bytes) = 0;
  virtual Status read(void* buffer, void* to, std::size_t bytes) = 0;
  virtual Status move(const Move& move, const MoveBuffers& buffers) = 0;
  virtual Status multiply(const Product& product) = 0;

  /// `done` once all commands have ended, and `failed` if one of them has.
  virtual Status poll() = 0;
};

}  // namespace starinv
