#include "base/control_groups.hpp"

#include <unistd.h>

#include <climits>
#include <fstream>

#include "support/world.hpp"

namespace starinv::test {
namespace {

class Quota : public testing::Test {
 protected:
  void TearDown() override { std::filesystem::remove_all(root_); }

  void write(const char* name, const char* text) {
    std::filesystem::create_directories((root_ / name).parent_path());
    std::ofstream(root_ / name) << text;
  }

  std::filesystem::path root_ =
      std::filesystem::temp_directory_path() / ("groups-" + std::to_string(getpid()));
};

TEST_F(Quota, TheTightestAncestorCountsAndIsRoundedUp) {
  EXPECT_EQ(cpu_quota(root_), INT_MAX);
  write("proc/self/cgroup", "0::/pod/container\n");
  write("sys/fs/cgroup/pod/container/cpu.max", "max 100000\n");
  EXPECT_EQ(cpu_quota(root_), INT_MAX);
  write("sys/fs/cgroup/cpu.max", "800000 100000\n");
  EXPECT_EQ(cpu_quota(root_), 8);
  write("sys/fs/cgroup/pod/cpu.max", "125000 50000\n");
  EXPECT_EQ(cpu_quota(root_), 3);
}

TEST_F(Quota, Version1) {
  write("proc/self/cgroup", "5:cpuset:/other\n4:cpu,cpuacct:/job\n");
  write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
  write("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
  write("sys/fs/cgroup/cpu/other/cpu.cfs_quota_us", "100000\n");
  write("sys/fs/cgroup/cpu/other/cpu.cfs_period_us", "100000\n");
  EXPECT_EQ(cpu_quota(root_), INT_MAX);
  write("sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "400000\n");
  write("sys/fs/cgroup/cpu/job/cpu.cfs_period_us", "100000\n");
  EXPECT_EQ(cpu_quota(root_), 4);
}

}  // namespace
}  // namespace starinv::test
