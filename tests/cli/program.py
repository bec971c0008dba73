"""Runs the built program, which CTest names in $CUSPDE, in a scratch folder of each test's own."""

import json
import os
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

CUSPDE = os.environ["CUSPDE"]
TINY = ["--steps", "2", "--iterations", "10", "--backend", "cpu"]
# Thirty-two steps of a few milliseconds each: long enough to interrupt.
LONGER = ["arctan", "--dim", "2", "--paths", "4", "--steps", "8", "--iterations", "100", "--backend", "cpu"]
# Only a guard against a hang.
PATIENCE = 120


class ProgramTest(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def cuspde(self, *words, status=0, launcher=(), **keywords):
        keywords = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | keywords
        command = [*launcher, CUSPDE, *map(str, words)]
        result = subprocess.run(command, cwd=self.folder, text=True, timeout=PATIENCE, **keywords)
        self.assertEqual(result.returncode, status, f"{command}\n{result.stderr}")
        return result

    def json(self, *words, **keywords):
        return json.loads(self.cuspde(*words, "--json", **keywords).stdout)

    def assert_fails(self, status, cause, *words, **keywords):
        result = self.cuspde(*words, status=status, **keywords)
        self.assertIn(cause, result.stderr)
        self.assertFalse(result.stdout)
        return result

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return name

    def read(self, name):
        return (self.folder / name).read_bytes()

    def names(self):
        return sorted(path.name for path in self.folder.iterdir())

    def start(self, *words, launcher=()):
        command = [*launcher, CUSPDE, *map(str, words)]
        process = subprocess.Popen(
            command, cwd=self.folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        self.enterContext(process)
        self.addCleanup(process.terminate)
        return process

    def wait_for_size(self, name, size, process):
        """Returns once the file has that many bytes, or the process has ended."""
        while process.poll() is None:
            try:
                if (self.folder / name).stat().st_size >= size:
                    return
            except FileNotFoundError:
                pass
            time.sleep(0.001)
