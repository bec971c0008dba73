"""Times cuspde, JAX and PyTorch in turn on the same core, or the same GPU, and prints the ratios."""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from example import Example

HERE = Path(__file__).resolve().parent
PROGRAMS = HERE.parent.parent / "build" / "bin"
PEERS = {"JAX": "jax_peer.py", "PyTorch": "torch_peer.py"}
#: The paper's whole solve at d = 100: its iterations, and the products in each.
PAPER_FLOPS = 160_000 * 35.6e6


def result_of(*command: object) -> Any:  # noqa: ANN401 (JSON)
    finished = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if finished.returncode != 0:
        sys.exit(f"{command[0]} failed:\n{finished.stderr}")
    return json.loads(finished.stdout)


def sizes(example: Example) -> list[str]:
    return [f"--{name}={value}" for name, value in vars(example).items()]


class Server:
    """A peer that has compiled its training, and times it when asked."""

    def __init__(self, peer: str, dim: int) -> None:
        # Long enough that the census at the end of a step is a small share.
        epochs = 10 if peer == "PyTorch" or dim >= 50 else 100
        example = Example(dim, steps=16, epochs=epochs, replicas=1)
        command = [sys.executable, str(HERE / PEERS[peer]), "--serve", *sizes(example)]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert self.process.stdout
        self.answers = self.process.stdout
        self.report = json.loads(self.answers.readline())

    def seconds_an_iteration(self) -> float:
        print(file=self.process.stdin, flush=True)
        return float(self.answers.readline())

    def stop(self) -> None:
        self.process.communicate("stop\n")


def compare_iterations(rounds: int) -> float:
    """Returns the peak in FLOP/s."""
    print("One training iteration of the paper's recipe, in microseconds (medians):\n")
    print("| d | cuspde | JAX | PyTorch | JAX / cuspde | PyTorch / cuspde | share of peak | JAX compiling |")
    print("|---|---|---|---|---|---|---|---|")
    peaks = []
    for dim in (1, 5, 50, 100):
        servers = [Server(peer, dim) for peer in PEERS]
        rows = []
        for _ in range(rounds):
            bench = result_of(
                PROGRAMS / "cuspde-bench",
                "--json",
                "--iteration-only",
                "--recipe=paper",
                "--replicas=1",
                f"--dim={dim}",
            )
            ours = bench["results"][0]
            peaks.append(ours["peak_flops"])
            rows.append(
                [ours["seconds"], *(s.seconds_an_iteration() for s in servers), ours["share_of_peak"]]
            )
        for server in servers:
            server.stop()
        cuspde, jax, torch, share = (statistics.median(column) for column in zip(*rows, strict=True))
        print(
            f"| {dim} | {cuspde * 1e6:.1f} | {jax * 1e6:.0f} | {torch * 1e6:.0f} | {jax / cuspde:.1f} "
            f"| {torch / cuspde:.1f} | {share:.0%} | {servers[0].report['compile_seconds']:.1f} s |",
            flush=True,
        )
    peak = float(statistics.median(peaks))
    devices = " and ".join(server.report["device"] for server in servers)
    print(
        f"\ncuspde ran on {bench['device']}, with a peak of {peak / 1e9:.0f} GFLOP/s; the peers on {devices}."
    )
    return peak


def solve_with_cuspde(example: Example, *flags: object) -> dict[str, float]:
    """The seconds and the errors, on the peers' noise path."""
    with tempfile.NamedTemporaryFile("w", suffix=".csv") as noise:
        noise.writelines(f"{n * example.dt},{value}\n" for n, value in enumerate(example.noise()))
        noise.flush()
        result = result_of(
            *(PROGRAMS / "cuspde", "solve", "arctan", "--json", "--quiet", "--threads", 1),
            *("--dim", example.dim, "--steps", example.steps, *flags),
            *["--noise", noise.name] * example.replicas,
            *(f"--at={','.join(map(str, point))}" for point in example.points()),
        )
    answers = [[point["u"][0] for point in path["points"]] for path in result["paths"]]
    return {"seconds": result["seconds"], **example.errors(answers)}


def compare_accuracy() -> None:
    example = Example(dim=5, steps=4, epochs=20, replicas=3)
    errors = {"cuspde": solve_with_cuspde(example, "--recipe", "paper", "--iterations", 2000)["region"]}
    for peer, script in PEERS.items():
        errors[peer] = result_of(sys.executable, HERE / script, *sizes(example))["region"]
    print("\nErrors over the region of three short solves (d = 5, 4 steps of 2000 iterations):")
    print(", ".join(f"{name} {error:.1e}" for name, error in errors.items()), flush=True)
    if not max(errors.values()) < 3 * min(errors.values()) or not all(map(math.isfinite, errors.values())):
        sys.exit("The three do not reach the same accuracy, so their times cannot be compared.")


def compare_solves(peak: float) -> None:
    example = Example(dim=100, steps=16, epochs=100, replicas=1)
    ours = solve_with_cuspde(example)
    jax = result_of(sys.executable, HERE / PEERS["JAX"], *sizes(example))
    theirs, ideal = jax["seconds"], PAPER_FLOPS / peak
    seconds = statistics.median([ours["seconds"], *(solve_with_cuspde(example)["seconds"] for _ in range(2))])
    print("\nA whole solve at d = 100:\n\n| | seconds | error at 0 | over cuspde's time |\n|---|---|---|---|")
    print(f"| cuspde, default recipe | {seconds:.2f} | {ours['origin']:.1e} | |")
    print(f"| JAX, paper's recipe | {theirs:.0f} | {jax['origin']:.1e} | {theirs / seconds:.0f} |")
    print(f"| The paper's products at the peak | {ideal:.0f} | | {ideal / seconds:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="turns that each takes at each d")
    parser.add_argument("--iterations-only", action="store_true", help="leave out the whole solves")
    flags = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"
    peak = compare_iterations(flags.rounds)
    if not flags.iterations_only:
        compare_accuracy()
        compare_solves(peak)


if __name__ == "__main__":
    main()
