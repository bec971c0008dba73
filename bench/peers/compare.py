"""Times cuspde, JAX and PyTorch in turn on the same cores, or the same GPU, and prints the ratios."""

import argparse
import itertools
import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

from example import Example

HERE = Path(__file__).resolve().parent
PROGRAMS = HERE.parent.parent / "build" / "bin"
PEERS = {"JAX": "jax_peer.py", "PyTorch": "torch_peer.py"}
CORES = sorted(os.sched_getaffinity(0))
#: The paper's whole solve at d = 100: its iterations, and the products in each.
PAPER_FLOPS = 160_000 * 35.6e6


def result_of(*command: object) -> Any:  # noqa: ANN401 (JSON)
    finished = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if finished.returncode != 0:
        sys.exit(f"{command[0]} failed:\n{finished.stderr}")
    return json.loads(finished.stdout)


def run_on(cores: int) -> None:
    """Confines the programs that are started from now on."""
    os.sched_setaffinity(0, CORES[-cores:])


def sizes(example: Example) -> list[str]:
    return [f"--{name}={value}" for name, value in vars(example).items()]


class Server:
    """A peer that has compiled its training, and times it when asked."""

    def __init__(self, peer: str, dim: int, cores: int) -> None:
        run_on(cores)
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


def time_cuspde(dim: int, cores: int) -> dict[str, Any]:
    run_on(cores)
    flags = [
        "--json",
        "--iteration-only",
        "--recipe=paper",
        "--replicas=1",
        f"--dim={dim}",
        f"--threads={cores}",
    ]
    bench = result_of(PROGRAMS / "cuspde-bench", *flags)
    return {"device": bench["device"], **bench["results"][0]}


def compare_iterations(rounds: int) -> float:
    """Returns one core's peak in FLOP/s."""
    print("One training iteration of the paper's recipe, in microseconds (medians):\n")
    print(
        "| d | cores | cuspde | JAX | PyTorch | JAX / cuspde | PyTorch / cuspde "
        "| share of peak | JAX compiling |"
    )
    print("|---" * 9 + "|")
    counts = range(1, min(len(CORES), 2) + 1)
    alone = []
    for dim in (1, 5, 50, 100):
        servers = {(peer, cores): Server(peer, dim, cores) for cores in counts for peer in PEERS}
        ours: dict[int, list[dict[str, Any]]] = {cores: [] for cores in counts}
        theirs: dict[tuple[str, int], list[float]] = {key: [] for key in servers}
        for _, cores in itertools.product(range(rounds), counts):
            ours[cores].append(time_cuspde(dim, cores))
            for peer in PEERS:
                theirs[peer, cores].append(servers[peer, cores].seconds_an_iteration())
        for server in servers.values():
            server.stop()
        alone += ours[1]
        for cores in counts:
            cuspde, share = (median(run[key] for run in ours[cores]) for key in ("seconds", "share_of_peak"))
            # A good user leaves a core idle if it slows the peer down.
            jax, torch = (min(median(theirs[peer, used]) for used in counts[:cores]) for peer in PEERS)
            print(
                f"| {dim} | {cores} | {cuspde * 1e6:.1f} | {jax * 1e6:.0f} | {torch * 1e6:.0f} "
                f"| {jax / cuspde:.2f} | {torch / cuspde:.1f} | {share:.0%} "
                f"| {servers['JAX', cores].report['compile_seconds']:.1f} s |",
                flush=True,
            )
    peak = float(median(run["peak_flops"] for run in alone))
    devices = " and ".join(servers[peer, 1].report["device"] for peer in PEERS)
    print(f"\nThe peak of {alone[0]['device']} is {peak / 1e9:.0f} GFLOP/s. The peers ran on {devices}.")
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
    seconds = median([ours["seconds"], *(solve_with_cuspde(example)["seconds"] for _ in range(2))])
    print("\nA whole solve at d = 100:\n\n| | seconds | error at 0 | over cuspde's time |\n|---|---|---|---|")
    print(f"| cuspde, default recipe | {seconds:.2f} | {ours['origin']:.1e} | |")
    print(f"| JAX, paper's recipe | {theirs:.0f} | {jax['origin']:.1e} | {theirs / seconds:.0f} |")
    print(f"| The paper's products at the peak | {ideal:.0f} | | {ideal / seconds:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7, help="turns that each takes at each d")
    parser.add_argument("--iterations-only", action="store_true", help="leave out the whole solves")
    flags = parser.parse_args()
    os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"
    peak = compare_iterations(flags.rounds)
    if not flags.iterations_only:
        run_on(1)
        compare_accuracy()
        compare_solves(peak)


if __name__ == "__main__":
    main()
