"""cuspde-bench on the CPU. Nothing here depends on how fast it runs."""

import json
import os
import subprocess
import unittest


def bench(*words):
    command = [os.environ["BENCH"], "--backend", "cpu", "--seconds", "0", *words]
    return subprocess.run(command, capture_output=True, text=True, check=False)


class Bench(unittest.TestCase):
    def test_the_table_has_every_kernel_of_both_recipes(self):
        result = bench("--dim", "1")
        self.assertEqual(result.returncode, 0, result.stderr)
        rows = [line.split() for line in result.stdout.splitlines()[2:]]
        kernels = {
            "paper": ["advance", "evaluate", "residual", "forward", "backward", "adam"],
            "default": ["advance", "multiply", "forward", "input_gradient", "loss_gradient", "soap"],
        }
        for recipe, names in kernels.items():
            self.assertEqual([row[3] for row in rows if row[0] == recipe], [*names, "iteration", "point"])

    def test_a_system_and_an_initial_problem_pass_every_check(self):
        for problem in ("rotation", "burgers"):
            result = bench("--problem", problem, "--dim", "2", "--replicas", "1,2", "--json")
            self.assertEqual(result.returncode, 0, result.stderr)
            rows = json.loads(result.stdout)["results"]
            self.assertEqual([row["replicas"] for row in rows if row["name"] == "point"], [1, 1])
            self.assertLess(max(row["error"] for row in rows), 1e-3)

    def test_the_papers_iteration_in_100_dimensions_has_35_6_mflop(self):
        result = bench("--recipe", "paper", "--dim", "100", "--iteration-only", "--json")
        self.assertEqual(result.returncode, 0, result.stderr)
        (row,) = json.loads(result.stdout)["results"]
        self.assertEqual((row["name"], row["width"], row["batch"]), ("iteration", 150, 64))
        self.assertAlmostEqual(row["flops"] / 1e6, 35.6, delta=0.05)
        self.assertAlmostEqual(row["share_of_peak"], row["flops"] / row["seconds"] / row["peak_flops"])

    def test_two_threads_are_named_and_checked(self):
        result = bench("--recipe", "paper", "--dim", "50", "--threads", "2", "--json")
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertIn("two cores", json.loads(result.stdout)["device"])

    def test_a_bad_flag_is_named(self):
        for words in (
            ["--dim", "1,x"],
            ["--dim", "0"],
            ["--threads", "3"],
            ["--recipe", "best"],
            ["--fast"],
            ["--replicas"],
        ):
            result = bench(*words)
            self.assertEqual(result.returncode, 2)
            self.assertIn(words[0], result.stderr)
