"""Fails unless gcov shows every kernel, and 95% of the CUDA back end's lines: cuda_coverage.py OBJECTS."""

import json
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

BACKEND = Path(__file__).resolve().parent.parent / "kernels" / "cuda"
REQUIRED_SHARE = 0.95


def read_counts(objects: Path) -> tuple[Counter[tuple[str, int]], set[str]]:
    """How often each line ran, and the functions that did."""
    lines: Counter[tuple[str, int]] = Counter()
    functions: set[str] = set()
    for notes in objects.rglob("*.gcno"):
        report = subprocess.run(["gcov", "--json-format", "--stdout", notes], capture_output=True, check=True)
        for file in json.loads(report.stdout)["files"]:
            source = Path(file["file"]).resolve()
            if source.parent != BACKEND:
                continue
            functions |= {
                entry["demangled_name"] for entry in file["functions"] if entry["execution_count"] > 0
            }
            for line in file["lines"]:
                lines[source.name, line["line_number"]] += line["count"]
    return lines, functions


def main() -> int:
    lines, functions = read_counts(Path(sys.argv[1]))
    sources = "".join(source.read_text() for source in BACKEND.glob("*.cu"))
    kernels = re.findall(r"__global__\s+void\s+(?:__launch_bounds__\([\w, ]+\)\s+)?(\w+)", sources)
    idle = [kernel for kernel in kernels if not any(f"::{kernel}(" in function for function in functions)]
    missed = sorted(place for place, count in lines.items() if count == 0)
    share = 1 - len(missed) / len(lines) if lines else 0

    for name, number in missed:
        print(f"never ran: kernels/cuda/{name}:{number}")
    for kernel in idle:
        print(f"never ran: {kernel}")
    print(f"{len(kernels) - len(idle)} of {len(kernels)} kernels ran, and {share:.1%} of {len(lines)} lines")
    return 0 if kernels and not idle and share >= REQUIRED_SHARE else 1


if __name__ == "__main__":
    sys.exit(main())
