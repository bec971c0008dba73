import os
import re
import resource
import subprocess
import unittest

from program import CUSPDE, LONGER, PATIENCE, TINY, ProgramTest


def mpirun(ranks):
    """Ranks on this machine, which talk through shared memory alone."""
    local = ["--oversubscribe", "--bind-to", "none", "--mca", "pml", "ob1", "--mca", "btl", "self,vader"]
    return [os.environ["MPIRUN"], "--allow-run-as-root", *local, "-np", str(ranks)]


class Ranks(ProgramTest):
    def test_any_number_of_them_print_and_save_the_one_result(self):
        words = ["solve", "rotation", "--paths", 2, "--check", *TINY]
        alone = self.json(*words, "--save", "alone")
        for ranks in (1, 2, 5):
            shared = self.json(*words, "--save", "shared", launcher=mpirun(ranks))
            self.assertEqual(shared | {"seconds": 0}, alone | {"seconds": 0})
            self.assertTrue(self.read("shared") == self.read("alone"))

    def test_they_come_back_for_more_until_all_paths_are_solved(self):
        words = ["solve", "arctan", "--paths", 23, "--runs", 2, *TINY]
        self.cuspde(*words, "--save", "alone")
        for threads in (1, 3):
            self.cuspde(*words, "--save", "shared", "--threads", threads, launcher=mpirun(3))
            self.assertTrue(self.read("shared") == self.read("alone"))

    def test_resume_what_another_number_of_them_left(self):
        self.cuspde("solve", *LONGER, "--save", "whole")
        size = len(self.read("whole")) // 3
        self.cuspde(
            *("solve", *LONGER, "--save", "u", "--threads", 4),
            status=1,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        )
        result = self.cuspde("solve", *LONGER, "--save", "u", "--resume", launcher=mpirun(3))
        self.assertRegex(result.stderr, r"resuming from [1-9]")
        self.assertTrue(self.read("u") == self.read("whole"))

    def test_bad_input_is_reported_once(self):
        for flag in ("--steps", "--stepz"):
            result = self.assert_fails(2, flag, "solve", "arctan", flag, 0, launcher=mpirun(2))
            self.assertEqual(result.stderr.count("error: "), 1)

    def test_input_that_differs_on_one_of_them_is_refused(self):
        first = [*mpirun(1), CUSPDE, "solve", "arctan", *TINY, ":", "-np", "1"]
        self.assert_fails(
            2,
            "rank 1: rank 0 has a solve with seed 1, not 2",
            "solve",
            "arctan",
            "--seed",
            2,
            *TINY,
            launcher=first,
        )
        self.assert_fails(2, "rank 1: ", "solve", "missing.toml", *TINY, launcher=first)

    def test_a_failure_on_one_stops_the_others_with_its_message(self):
        # Rank 0 takes the tame path, which would last it many minutes. Rank 1 overflows at once.
        noise = [self.write("tame.csv", "0,0\n1,1\n"), self.write("wild.csv", "0,0\n1,1e300\n")]
        words = ["solve", "heat-multiplicative", "--noise", *noise, "--dim", 1, "--iterations", 10000000]
        result = self.assert_fails(1, "error: rank 1: ", *words, "--backend", "cpu", launcher=mpirun(2))
        self.assertIn("finite", result.stderr)

    def test_independent_ones_each_print_their_own_result(self):
        environment = os.environ | {"CUSPDE_INDEPENDENT_TASKS": "1"}
        result = self.cuspde("solve", "arctan", *TINY, "--csv", launcher=mpirun(2), env=environment)
        self.assertEqual(result.stdout.count("path,"), 2)

    def test_a_launcher_that_mpi_does_not_understand_draws_a_warning(self):
        # Open MPI does not speak this PMI, and starts as a job of one. It then needs no daemon or network.
        alone = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self"}
        result = self.cuspde("solve", "arctan", *TINY, env=os.environ | alone | {"PMI_SIZE": "4"})
        self.assertIn("started 4 tasks, but MPI has joined only 1", result.stderr)

    @unittest.skipUnless(os.environ.get("SIMULATED"), "this build has no CUDA back end")
    def test_they_share_a_gpus_memory_only_if_they_share_the_gpu(self):
        def room(*visible):
            """The gigabytes that a rank may use, from the refusal of a solve that needs more."""
            solve = [os.environ["SIMULATED"], "solve", "arctan", "--backend", "cuda", "--steps", "1"]
            solve += ["--width", "4096", "--batch", "65536"]
            command = mpirun(1)[:-2]
            for gpu in visible:
                command += ["-np", "1", "env", f"CUDA_VISIBLE_DEVICES={gpu}", *solve, ":"]
            result = subprocess.run(command[:-1], capture_output=True, text=True, timeout=PATIENCE)
            return float(re.search(r"and ([\d.]+) GB is free", result.stderr)[1])

        alone = room(0)
        self.assertEqual(room(0, 1), alone)
        self.assertAlmostEqual(room(0, 0), alone / 2, delta=0.01)
        self.assertAlmostEqual(room(0, 1, 1, 0), alone / 2, delta=0.01)

    def test_stopping_the_job_ends_every_rank(self):
        job = self.start("solve", *LONGER, "--iterations", 1000000, "--save", "u", launcher=mpirun(2))
        self.wait_for_size("u.journal", 1, job)
        job.terminate()
        # The pipes close only once no rank holds them.
        self.assertEqual(job.communicate(timeout=PATIENCE)[0], "")
        self.assertEqual(self.names(), ["u.journal"])
