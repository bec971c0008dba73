"""Runs the fenced blocks of one page of the manual, which CTest names in $PAGE, in order.

They share a scratch folder that looks like a built checkout, with `cuspde` on the PATH. By language:

    sh, bash   is run, and must succeed
    console    its lines that start with "$ " are run; the others show output, and are not compared
    cpp        is compiled and run; unless it has a main, its statements become one
    python     is run; one with no import goes on from the one before
    toml       is solved briefly, as a problem file; or, with [signal], starts a filter
    json       is parsed
    text, csv, math, mermaid, or none   is only shown

A comment on the line above a block changes that:

    <!-- file: NAME -->     also saves the block under that name, for later blocks
    <!-- fails: STATUS -->  its commands must end with that exit status
    <!-- from: PATH -->     each of its lines must be in that file of the repository, which is tested itself
    <!-- skip: REASON -->   is not run: for long benchmarks, for set-up, and for hardware that may be missing
"""

import importlib.util
import json
import os
import re
import subprocess
import sys
from pathlib import Path

from program import CUSPDE, ProgramTest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(CUSPDE).parents[1]
BLOCK = re.compile(r"^(?:<!-- (\w+): ([^\n]*) -->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SHOWN = ("text", "csv", "math", "mermaid", "")
# The checkout is built and under test already, so only `run` has anything to do.
DEV = """#!/bin/sh
case $1 in
  run) shift; [ $# -gt 0 ] || set -- solve arctan; exec cuspde "$@" ;;
  build | test) ;;
  *) echo "mark ./dev $1 with a skip comment" >&2; exit 1 ;;
esac
"""


class Manual(ProgramTest):
    def setUp(self):
        super().setUp()
        self.script = ""
        self.page = ROOT / os.environ["PAGE"]
        for name in ("bench", "examples", "include"):
            (self.folder / name).symlink_to(ROOT / name)
        (self.folder / "build").symlink_to(BUILD)
        (self.folder / self.write("dev", DEV)).chmod(0o755)

    def execute(self, *command, status=0):
        path = os.pathsep.join(
            [str(Path(CUSPDE).parent), str(Path(sys.executable).parent), os.environ["PATH"]]
        )
        environment = os.environ | {"PATH": path, "PYTHONDONTWRITEBYTECODE": "1"}
        # Let Open MPI start in a container, and with few cores.
        environment |= dict.fromkeys(
            ("OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "OMPI_MCA_rmaps_base_oversubscribe"),
            "1",
        )
        environment |= {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader"}
        result = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True)
        self.assertEqual(result.returncode, status, result.stdout + result.stderr)

    def run_shell(self, script, status):
        if "mpirun" in script and not os.environ.get("MPIRUN"):
            self.skipTest("this build has no MPI")
        self.execute("bash", "-e", "-o", "pipefail", "-c", script, status=status)

    def run_cpp(self, code):
        if "int main(" not in code:
            includes = re.findall(r"^#include.*\n", code, re.MULTILINE)
            body = re.sub(r"^#include.*\n", "", code, flags=re.MULTILINE)
            code = f"#include <cuspde/cuspde.hpp>\n{''.join(includes)}int main() {{\n{body}}}\n"
        library = [f"-L{BUILD}/lib", f"-Wl,-rpath,{BUILD}/lib", "-lcuspde"]
        self.execute(os.environ["CXX"], "-std=c++20", "-Iinclude", self.write("sample.cpp", code), *library)
        self.execute("./a.out")

    def run_block(self, language, code, status):
        if language == "console":
            commands = re.findall(r"^\$ ((?:.*\\\n)*.*)", code, re.MULTILINE)
            self.assertTrue(commands, "a console block needs a command")
            self.run_shell("\n".join(commands), status)
        elif language in ("sh", "bash"):
            self.run_shell(code, status)
        elif language == "cpp":
            self.run_cpp(code)
        elif language == "python":
            if "safetensors" in code and not importlib.util.find_spec("safetensors"):
                self.skipTest("needs the packages in tests/requirements.txt")
            if "import cuspde" in code and not importlib.util.find_spec("cuspde"):
                self.skipTest("this build has no Python package")
            self.script = code if re.search("^import ", code, re.MULTILINE) else self.script + code
            self.execute(sys.executable, "-c", self.script)
        elif language == "toml" and "[signal]" in code:
            self.cuspde("filter", self.write("sample.toml", code), status=status)
        elif language == "toml":
            self.cuspde("solve", self.write("sample.toml", code), "--iterations", 10, status=status)
        elif language == "json":
            json.loads(code)
        else:
            self.assertIn(language, SHOWN, "this language needs a `from` or `skip` comment")

    def test_its_samples_work(self):
        text = self.page.read_text()
        blocks = list(BLOCK.finditer(text))
        self.assertEqual(
            2 * len(blocks), len(re.findall(r"^ *```", text, re.MULTILINE)), "a fence is indented or odd"
        )
        for block in blocks:
            marker, value, language, code = block.groups()
            with self.subTest(line=text.count("\n", 0, block.start()) + 1):
                self.assertIn(marker, (None, "file", "fails", "from", "skip"))
                if marker == "file":
                    self.write(value, code)
                if marker == "from":
                    source = [line.strip() for line in (ROOT / value).read_text().splitlines()]
                    self.assertEqual(
                        [line for line in code.splitlines() if line.strip() not in ["", *source]], []
                    )
                elif marker != "skip":
                    self.run_block(language, code, int(value) if marker == "fails" else 0)

    def test_its_links_lead_to_files(self):
        prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", self.page.read_text()))
        targets = re.findall(r"\]\((?!\w+:|#)([^)#]+)", prose)
        self.assertEqual([target for target in targets if not (self.page.parent / target).exists()], [])
