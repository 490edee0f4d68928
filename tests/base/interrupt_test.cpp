#include "base/interrupt.hpp"

#include <future>

#include "base/fail.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

TEST(Interrupt, TheInnermostPollEndsALoop) {
  const auto ends_with = [](const std::string& words) {
    return fails_with(ErrorKind::system, words, [] {
      for (;;) allow_interrupt();
    });
  };
  EXPECT_FALSE(is_interruptible());
  {
    const Interruptible outer([] { fail(ErrorKind::system, "outer"); });
    {
      const Interruptible inner([] { fail(ErrorKind::system, "inner"); });
      const Interruptible empty({});
      EXPECT_TRUE(ends_with("inner"));
    }
    EXPECT_TRUE(ends_with("outer"));
  }
  EXPECT_FALSE(is_interruptible());
}

TEST(Interrupt, AnOrderingThatGoesOnIsLeftBehind) {
  std::promise<void> release;
  const auto order = [released = release.get_future().share()] {
    released.wait();
    return std::vector<Index>{1, 0};
  };
  {
    const Interruptible scope([] { fail(ErrorKind::system, "stop"); });
    EXPECT_TRUE(fails_with(ErrorKind::system, "stop", [&] { abandon_on_interrupt(order); }));
  }
  release.set_value();
  EXPECT_EQ(abandon_on_interrupt(order), (std::vector<Index>{1, 0}));
}

}  // namespace
}  // namespace starinv::test
