"""The program in the environments that Slurm gives it, with or without MPI in the build."""

import os

from program import TINY, ProgramTest


class Srun(ProgramTest):
    def complaints(self, **variables):
        result = self.cuspde("solve", "arctan", *TINY, "--quiet", env=os.environ | variables)
        self.assertTrue(result.stdout)
        return [line for line in result.stderr.splitlines() if "launcher" in line]

    def test_each_task_of_a_plain_srun_says_that_it_repeats_the_solve(self):
        [warning] = self.complaints(SLURM_NTASKS="4", SLURM_STEP_NUM_TASKS="4", SLURM_PROCID="2")
        self.assertRegex(warning, "warning: .* 4 tasks, .* repeats the whole solve")

    def test_independent_tasks_and_a_batch_script_are_left_in_peace(self):
        self.assertEqual(self.complaints(SLURM_STEP_NUM_TASKS="4", CUSPDE_INDEPENDENT_TASKS="1"), [])
        self.assertEqual(self.complaints(SLURM_NTASKS="4", SLURM_PROCID="0"), [])
