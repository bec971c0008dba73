#include "host/cluster/launch.hpp"

#include <gmock/gmock.h>

#include <cstdlib>
#include <map>
#include <string>

#include <cuspde/errors.hpp>

namespace cuspde {
namespace {

using testing::AllOf;
using testing::FieldsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;
using Variables = std::map<std::string, std::string>;

Launch launch_with(const Variables& variables, bool with_mpi = true) {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK", "SLURM_NTASKS",
                           "SLURM_STEP_NUM_TASKS", "CUSPDE_INDEPENDENT_TASKS"}) {
    unsetenv(name);
  }
  for (const auto& [name, value] : variables) setenv(name.c_str(), value.c_str(), 1);
  return read_launch(with_mpi);
}

TEST(Launch, ABatchScriptIsOneTaskHoweverManyItWasGranted) {
  EXPECT_THAT(launch_with({}), FieldsAre(1, false));
  EXPECT_THAT(launch_with({{"SLURM_NTASKS", "4"}}), FieldsAre(1, false));
}

TEST(Launch, MpirunsCountComesBeforeThatOfTheSrunWhichStartedItsDaemons) {
  EXPECT_THAT(launch_with({{"OMPI_COMM_WORLD_SIZE", "8"}, {"SLURM_STEP_NUM_TASKS", "2"}}),
              FieldsAre(8, true));
  EXPECT_THAT(launch_with({{"PMI_SIZE", "1"}, {"SLURM_STEP_NUM_TASKS", "2"}}), FieldsAre(1, false));
  EXPECT_THAT(launch_with({{"PMIX_RANK", "0"}, {"SLURM_STEP_NUM_TASKS", "1"}}), FieldsAre(1, true));
}

TEST(Launch, TasksThatMpiHasNotJoinedDrawAWarning) {
  const Launch plain = launch_with({{"SLURM_STEP_NUM_TASKS", "4"}});
  EXPECT_FALSE(plain.joins);
  EXPECT_THAT(launch_warning(plain, 1),
              AllOf(HasSubstr("4 tasks, but without MPI"), HasSubstr("CUSPDE_INDEPENDENT_TASKS=1")));
  const Launch pmix = launch_with({{"SLURM_STEP_NUM_TASKS", "4"}, {"PMIX_RANK", "2"}});
  EXPECT_THAT(launch_warning(pmix, 1), HasSubstr("MPI has joined only 1"));
  EXPECT_EQ(launch_warning(pmix, 4), "");
  EXPECT_EQ(launch_warning(pmix, 8), "");
}

TEST(Launch, ABuildWithoutMpiTakesOneTaskAndRefusesSeveralRanks) {
  for (const Variables& one : std::initializer_list<Variables>{
           {{"PMIX_RANK", "0"}, {"SLURM_STEP_NUM_TASKS", "1"}}, {{"PMIX_RANK", "0"}}, {{"PMI_SIZE", "1"}}}) {
    EXPECT_THAT(launch_with(one, false), FieldsAre(1, false));
  }
  for (const Variables& several : std::initializer_list<Variables>{
           {{"PMIX_RANK", "0"}, {"SLURM_STEP_NUM_TASKS", "2"}}, {{"PMIX_RANK", "1"}}, {{"PMI_SIZE", "2"}}}) {
    EXPECT_THAT([&] { launch_with(several, false); }, ThrowsMessage<Error>(HasSubstr("built without MPI")));
  }
}

TEST(Launch, IndependentTasksAreEachAlone) {
  for (const bool with_mpi : {true, false}) {
    EXPECT_THAT(launch_with({{"PMI_SIZE", "4"}, {"CUSPDE_INDEPENDENT_TASKS", "1"}}, with_mpi),
                FieldsAre(1, false));
  }
  EXPECT_THAT(launch_with({{"PMI_SIZE", "4"}, {"CUSPDE_INDEPENDENT_TASKS", "0"}}), FieldsAre(4, true));
  EXPECT_THAT([] { launch_with({{"CUSPDE_INDEPENDENT_TASKS", "yes"}}); },
              ThrowsMessage<InputError>(HasSubstr("must be 0 or 1")));
}

}  // namespace
}  // namespace cuspde
