#include "host/library/resources.hpp"

#include "tests/library/tiny.hpp"

namespace cuspde {
namespace {

TEST(Resources, MemoryIsTheLeastThatTheMachineAndEachControlGroupLeave) {
  const Folder system;
  write(system / "proc/meminfo", "MemTotal: 9000 kB\nMemFree: 10 kB\nMemAvailable: 5000 kB\n");
  EXPECT_EQ(usable_memory(system / ""), 5000 * 1024);

  write(system / "proc/self/cgroup", "0::/job/step\n");
  write(system / "sys/fs/cgroup/job/step/memory.max", "max\n");
  write(system / "sys/fs/cgroup/job/memory.max", "3000\n");
  write(system / "sys/fs/cgroup/job/memory.stat", "anon 1000\nfile 1900\n");
  EXPECT_EQ(usable_memory(system / ""), 2000);

  write(system / "proc/self/cgroup", "5:cpu,cpuacct:/\n4:memory:/job\n");
  write(system / "sys/fs/cgroup/memory/job/memory.limit_in_bytes", "700\n");
  EXPECT_EQ(usable_memory(system / ""), 700);
}

TEST(Resources, CoresRespectAQuotaAndAreSharedBetweenRanks) {
  const Folder system;
  const int all = usable_cores(1, system / "");
  write(system / "proc/self/cgroup", "0::/\n");
  write(system / "sys/fs/cgroup/cpu.max", "max 100000\n");
  EXPECT_EQ(usable_cores(1, system / ""), all);
  EXPECT_EQ(usable_cores(100'000, system / ""), 1);
  write(system / "sys/fs/cgroup/cpu.max", "50000 100000\n");
  EXPECT_EQ(usable_cores(1, system / ""), 1);
}

}  // namespace
}  // namespace cuspde
