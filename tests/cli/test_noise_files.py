"""Noise and point files, from the program's flags to its answer."""

import math
import unittest

from program import TINY, ProgramTest

try:
    import numpy as np
except ImportError:
    np = None

SOLVE = ["solve", "arctan", "--dim", 1, "--set", "s=0.5", *TINY]


class Files(ProgramTest):
    def assert_path_ends_at(self, end, *flags):
        [path] = self.json(*SOLVE, *flags)["paths"]
        self.assertAlmostEqual(path["points"][0]["exact"][0], math.atan(-0.5 * end) + math.pi / 2)

    def test_the_flag_makes_the_numbers_increments(self):
        file = self.write("noise.csv", "0\n0.5\n-1\n0.25\n")
        self.assert_path_ends_at(0.25, "--noise", file)
        self.assert_path_ends_at(-0.25, "--noise", file, "--increments")
        self.assert_fails(2, "--noise", *SOLVE, "--increments")

    def test_a_first_point_that_may_be_a_header_draws_a_warning(self):
        result = self.cuspde(*SOLVE, "--points", self.write("points.csv", "0\n0.1\n0.2\n"))
        self.assertRegex(result.stderr, "warning: points.csv: row 1, .* pandas")

    @unittest.skipUnless(np, "NumPy is not installed")
    def test_numpys_own_files_are_read(self):
        times, values = np.linspace(0, 1, 5), np.array([0, 0.5, -0.25, 1, 0.75])
        rows = np.array([times, values])
        for array in (values, rows, rows.T, rows.T.astype(">f4"), rows.T[1:]):
            np.save(self.folder / "noise.npy", array)
            np.savetxt(self.folder / "noise.txt", array)
            for file in ("noise.npy", "noise.txt"):
                self.assert_path_ends_at(0.75, "--noise", file)
        np.save(self.folder / "points.npy", [0.1, -0.2])
        [path] = self.json(*SOLVE, "--points", "points.npy")["paths"]
        self.assertEqual([point["x"] for point in path["points"]], [[0.1], [-0.2]])
        np.savez(self.folder / "both.npz", t=times, B=values)
        self.assert_fails(2, "np.save", *SOLVE, "--noise", "both.npz")
