// The logic above the seam, on a device that is the host.
#include <cstring>
#include <numeric>

#include "kernels/device/device.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

/// Does its work only when it is polled for the third time, as late as a device may.
class LateQueue final : public DeviceQueue {
 public:
  int maps = 0;
  int waits = 0;

  std::size_t largest_buffer() const override { return SIZE_MAX; }
  Status write(void* buffer, std::size_t offset, const void* from, std::size_t bytes) override {
    maps += offset > 0 ? 1 : 0;
    return later([=] { std::memcpy(static_cast<char*>(buffer) + offset, from, bytes); });
  }
  Status read(void* buffer, void* to, std::size_t bytes) override {
    return later([=] { std::memcpy(to, buffer, bytes); });
  }
  Status move(const Move& move, const MoveBuffers& on) override {
    return later([=] {
      for (int at = 0; at < move.rows * move.columns; ++at) {
        move_entry(move, static_cast<double*>(on.from), static_cast<double*>(on.to),
                   static_cast<double*>(on.factors), static_cast<int*>(on.maps), at / move.columns,
                   at % move.columns);
      }
    });
  }
  Status multiply(const Product& /*product*/) override { return {Status::Kind::failed}; }
  Status poll() override {
    if (++polls_ % 3 != 0) return {Status::Kind::busy};
    ++waits;
    for (const auto& command : std::exchange(commands_, {})) command();
    return {};
  }

 private:
  Status later(std::function<void()> command) {
    commands_.push_back(std::move(command));
    return {};
  }
  std::vector<std::function<void()>> commands_;
  int polls_ = 0;
};

class Maps : public testing::Test {
 protected:
  Maps() {
    std::iota(from_.begin(), from_.end(), 0);
    device_.begin_task(Scalars::real);
    queue_->waits = 0;
  }

  void gather(const std::vector<Index>& columns, Index row) {
    device_.move({from_.data(), 10, {1}, Picks::of(columns)},
                 View::whole(to_.data(), 4, 3).block(row, 0, 1, 3));
  }

  std::array<double, 10> from_{};
  std::array<double, 12> to_{};
  LateQueue* queue_ = new LateQueue;
  Device device_{
      std::unique_ptr<DeviceQueue>(queue_),
      [](std::size_t bytes) { return std::shared_ptr<void>(std::malloc(bytes), std::free); }, 10};
};

TEST_F(Maps, EachGoesUpOnceAndARangeNeedsNone) {
  gather({0, 2, 5}, 0);
  gather({4, 5, 6}, 1);
  gather({9, 1, 3}, 2);
  gather({0, 2, 5}, 3);
  EXPECT_EQ(queue_->maps, 2);
  EXPECT_EQ(queue_->waits, 0);
  device_.wait();
  EXPECT_EQ(to_, (std::array<double, 12>{0, 2, 5, 4, 5, 6, 9, 1, 3, 0, 2, 5}));
}

TEST_F(Maps, AFullStoreStartsAnewOnceItsMovesHaveEnded) {
  gather({0, 2, 5}, 0);
  gather({9, 1, 3}, 1);
  gather({8, 7, 6}, 2);
  gather({1, 4, 7}, 3);
  device_.wait();
  EXPECT_EQ(to_, (std::array<double, 12>{0, 2, 5, 9, 1, 3, 8, 7, 6, 1, 4, 7}));
}

TEST_F(Maps, AnExceededLimitIsToldOnce) {
  const View from = View::whole(from_.data(), 1, 10);
  const View to = View::whole(to_.data(), 1, 10);
  device_.move(from, to, {.limit = 9});
  EXPECT_FALSE(device_.exceeded_limit());
  device_.move(from, to, {.limit = 8});
  EXPECT_TRUE(device_.exceeded_limit());
  EXPECT_FALSE(device_.exceeded_limit());
}

TEST(Pinning, LastsUntilThePagesMoveOrEnd) {
  int pinned = 0;
  const auto pin = [&](void* memory, std::size_t /*bytes*/) {
    ++pinned;
    return std::shared_ptr<void>(memory, [&](void* /*same*/) { --pinned; });
  };
  Pages(1000).pin_once(pin);
  Pages pages(4 << 20);
  pages.pin_once(pin);
  Pages moved = std::move(pages);
  moved.pin_once(pin);
  EXPECT_EQ(pinned, 1);
  moved.resize(8 << 20);
  EXPECT_EQ(pinned, 0);
  moved.pin_once(pin);
  EXPECT_EQ(pinned, 1);
  moved = {};
  EXPECT_EQ(pinned, 0);
}

}  // namespace
}  // namespace starinv::test
