"""Runs clang-tidy on a build's C++ and CUDA sources: tidy.py BUILD [FOLDER...].

CMake's database holds nvcc's and GCC's flags, so each source is given only those that decide its meaning.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TAKES_A_VALUE = ("-isystem", "-include")
# Parsed once for all the sources, which saves a third of the time.
COMMON_HEADERS = "algorithm chrono cmath filesystem fstream functional map memory numeric ranges span thread"


def meaningful_flags(words: list[str], folder: Path) -> list[str]:
    flags: list[str] = []
    for before, word in zip(["", *words], words, strict=False):
        if before == "--options-file":
            flags += meaningful_flags(shlex.split((folder / word).read_text()), folder)
        elif before in TAKES_A_VALUE and "cmake_pch" not in word:
            flags += [before, word]
        elif word.startswith("-isystem="):
            flags += word.split("=", 1)
        elif word.startswith(("-D", "-I")):
            flags.append(word)
    return flags


def precompile(folder: Path) -> Path:
    header, compiled = folder / "common.hpp", folder / "common.pch"
    header.write_text("".join(f"#include <{name}>\n" for name in COMMON_HEADERS.split()))
    subprocess.run(
        ["clang++-22", "-std=c++20", "-fpch-instantiate-templates", header, "-o", compiled], check=True
    )
    return compiled


def command_for(entry: dict[str, str], common: Path) -> list[str]:
    words = shlex.split(entry["command"])
    flags = ["-std=c++20", *meaningful_flags(words, Path(entry["directory"]))]
    compiler = next((Path(word) for word in words if Path(word).name == "nvcc"), None)
    if compiler:
        toolkit = compiler.resolve().parent.parent
        flags += ["-xcuda", "--cuda-host-only", f"--cuda-path={toolkit}", "-Wno-unknown-cuda-version"]
        flags += ["-isystem", str(toolkit / "include" / "cccl")]
    else:
        flags += ["-xc++", "-include-pch", str(common)]
    return ["clang-tidy-22", "--quiet", entry["file"], "--", *flags]


def passes(command: list[str]) -> bool:
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        print(result.stdout or result.stderr, flush=True)
    return result.returncode == 0


def sources_in(unit: Path) -> list[Path]:
    """A unity build's sources are checked one by one, so each must also compile on its own."""
    if unit.parent.name != "Unity":
        return [unit.resolve()]
    return [Path(name).resolve() for name in re.findall(r'#include "(.+)"', unit.read_text())]


def main() -> int:
    build = Path(sys.argv[1]).resolve()
    wanted = [Path(name).resolve() for name in sys.argv[2:]] or [ROOT]
    sources: dict[Path, dict[str, str]] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        for source in sources_in(Path(entry["file"])):
            if not source.is_relative_to(build) and any(source.is_relative_to(folder) for folder in wanted):
                sources.setdefault(source, entry | {"file": str(source)})
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        common = precompile(Path(folder))
        results = list(pool.map(passes, (command_for(entry, common) for entry in sources.values())))
    print(f"clang-tidy: {sum(results)} of {len(results)} sources are clean")
    return 0 if results and all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
