#include "kernels/device/pivot.hpp"

#include "kernels/unblocked.hpp"
#include "layout/layout.hpp"

namespace starinv::offloaded {
namespace {

/// The steps of the CPU's factor_unpivoted(), on a copy of each side. Temporaries 0 and 1 hold L D,
/// or a piece on its way to the host. The next two hold the copies, each with D⁻¹ below it.
template <class T>
class WidePivot {
 public:
  WidePivot(BySide<DevicePivot<T>> pivots, Symmetry symmetry, double null, Device& device,
            Scratch& scratch)
      : pivots_(pivots),
        symmetry_(symmetry),
        sides_(sides_of(symmetry)),
        width_(pivots[0].host.width),
        limits_{null, 0},
        device_(device),
        scratch_(scratch) {}

  bool factor() {
    for (int s = 0; s < sides_; ++s) {
      device_.temporary(s, width_, width_ + widest_host_piece + 1);  // No later use is larger.
      work_[s] = device_.temporary(2 + s, width_ + 1, width_);
      device_.move(block_of(pivots_[s]), square(s, 0, width_));
    }
    limits_.most = growth_limit * largest_on_diagonal();
    const bool stable = factor(0, width_);
    if (device_.exceeded_limit() || !stable || device_.declined()) return false;
    for (int s = 0; s < sides_; ++s) store(s);
    return true;
  }

 private:
  View square(int side, Index first, Index size) const {
    return work_[side].block(first, first, size, size);
  }
  View inverse_d(Index first, Index size) const { return work_[0].block(width_, first, 1, size); }

  double largest_on_diagonal() {
    Scratch::Frame frame(scratch_);
    const Dense<T> diagonal = take_dense<T>(frame, width_, 1);
    clear(diagonal);
    const View staged = device_.temporary(0, width_, 1);
    device_.move({work_[0].buffer, width_ + 1, {width_}, {1}}, staged);
    if (!device_.declined()) device_.read(staged.buffer, diagonal.data, width_ * sizeof(T));
    double largest = 0;
    for (Index i = 0; i < width_; ++i) largest = std::max(largest, magnitude(diagonal[i][0]));
    return largest;
  }

  /// The sides travel one above the other, and D⁻¹ returns below them.
  bool factor_on_host(Index first, Index size) {
    Scratch::Frame frame(scratch_);
    const Index last = sides_ * size;
    const Dense<T> piece = take_dense<T>(frame, last + 1, size);
    const View staged = device_.temporary(0, last + 1, size);
    for (int s = 0; s < sides_; ++s)
      device_.move(square(s, first, size), staged.block(s * size, 0, size, size));
    if (device_.declined()) return false;
    device_.read(staged.buffer, piece.data, sizeof(T) * last * size);
    if (!factor_unpivoted<T>(
            {piece.block(0, 0, size, size), piece.block(last - size, 0, size, size)}, symmetry_,
            limits_, piece[last], scratch_)) {
      return false;
    }
    std::copy_n(piece[last], size, pivots_[0].host.diagonal() + first);
    device_.write(staged.buffer, piece.data, sizeof(T) * (last + 1) * size);
    for (int s = 0; s < sides_; ++s)
      device_.move(staged.block(s * size, 0, size, size), square(s, first, size));
    device_.move(staged.block(last, 0, 1, size), inverse_d(first, size));
    return true;
  }

  /// Growth between the pieces shows as an exceeded limit.
  bool factor(Index first, Index size) {
    if (size <= widest_host_piece) return factor_on_host(first, size);
    const Index h = size / 2;
    const Index rest = size - h;
    if (!factor(first, h)) return false;
    const Op op = reflection(symmetry_);
    const View d = inverse_d(first, h);
    BySide<View> below;
    BySide<View> scaled;
    for (int s = 0; s < sides_; ++s) {
      below[s] = work_[s].block(first + h, first, rest, h);
      scaled[s] = device_.temporary(s, rest, h);
      device_.multiply(1, below[s], square(sides_ - 1 - s, first, h).under(op), 0, scaled[s]);
      device_.move(scaled[s], below[s], {.factors = &d});
    }
    for (int s = 0; s < sides_; ++s)
      device_.multiply(-1, below[s], scaled[sides_ - 1 - s].under(op), 1,
                       square(s, first + h, rest));
    for (int s = 0; s < sides_; ++s)
      device_.move(scaled[s], scaled[s], {.factors = &below[s], .limit = limits_.most});
    if (!factor(first + h, rest)) return false;
    for (int s = 0; s < sides_; ++s) {
      // (L⁻¹)₂₁ = -L₂₂⁻¹ L₂₁ L₁₁⁻¹
      device_.multiply(1, below[s], square(s, first, h), 0, scaled[s]);
      device_.multiply(-1, square(s, first + h, rest), scaled[s], 0, below[s]);
      device_.clear(work_[s].block(first, first + h, h, rest));
    }
    return true;
  }

  void store(int side) {
    const Pivot<T> host = pivots_[side].host;
    if (side > 0) std::copy_n(pivots_[0].host.diagonal(), width_, host.diagonal());
    host.set_identity_order();
    const View staged = device_.temporary(0, pivot_extra_rows, width_);
    device_.write(staged.buffer, host.diagonal(), sizeof(T) * pivot_extra_rows * width_);
    const View tile = View::whole(pivots_[side].buffer, width_ + pivot_extra_rows, width_);
    device_.move(square(side, 0, width_), tile.block(0, 0, width_, width_));
    device_.move(staged, tile.block(width_, 0, pivot_extra_rows, width_));
  }

  BySide<DevicePivot<T>> pivots_;
  Symmetry symmetry_;
  int sides_;
  Index width_;
  UnpivotedLimits limits_;
  Device& device_;
  Scratch& scratch_;
  BySide<View> work_;
};

}  // namespace

template <class T>
void factor_pivot(BySide<DevicePivot<T>> pivots, Symmetry symmetry, Stability stability,
                  Device& device, Scratch& scratch) {
  if (stability.policy.always_exchange ||
      !WidePivot<T>(pivots, symmetry, stability.policy.smallest, device, scratch).factor()) {
    device.decline();
  }
}

STARINV_INSTANTIATE(factor_pivot);

}  // namespace starinv::offloaded
