"""The paper's recipe in eager PyTorch, one replica after another."""

import copy
import math
import os

import torch
from example import BATCH, CENSUS, EPOCH, LEAK, NORM_EPSILON, PATIENCE, RATE, REGION, Example, main
from torch import Tensor, nn

# Named in each call, since a default device would slow every operation.
DEVICE = "cuda" if torch.cuda.is_available() else "cpu"


def fresh_network(example: Example, outputs: int) -> nn.Sequential:
    layers: list[nn.Module] = []
    for inputs in (example.dim, example.width):
        # With a momentum of 1, the statistics kept are those of the last batch: the census.
        norm = nn.BatchNorm1d(example.width, eps=NORM_EPSILON, momentum=1.0)
        layers += [nn.Linear(inputs, example.width, bias=False), norm, nn.LeakyReLU(LEAK, inplace=True)]
    head = nn.Linear(example.width, outputs)
    nn.init.zeros_(head.bias)
    for layer in (*layers[::3], head):
        nn.init.kaiming_normal_(layer.weight)
    return nn.Sequential(*layers, head).to(DEVICE)


class Replica:
    def __init__(self, example: Example) -> None:
        self.example = example
        self.u = fresh_network(example, 1)
        self.v = fresh_network(example, example.dim)
        self.later: nn.Sequential | None = None
        self.pools = [REGION * (2 * torch.rand(example.pool, example.dim, device=DEVICE) - 1)]
        for _ in range(example.steps - 1):
            x = self.pools[-1]
            self.pools.append(x + example.sigma * self.movement(x))

    def movement(self, x: Tensor) -> Tensor:
        """X moves by sigma times this, and since the driver is -sin(x) . z, V multiplies it too."""
        return torch.sin(x) * self.example.dt + torch.randn_like(x) * self.example.dt**0.5

    @torch.no_grad()
    def make_samples(self, x: Tensor, db: float) -> tuple[Tensor, Tensor, Tensor]:
        factor = self.movement(x)
        ahead = x + self.example.sigma * factor
        root = math.sqrt(self.example.dim)
        u = (
            root * (torch.atan(ahead.mean(1)) + math.pi / 2)
            if self.later is None
            else self.later(ahead)[:, 0]
        )
        return x, factor, u - self.example.sigma * torch.sin(u / root) ** 2 * db

    def residual(self, x: Tensor, factor: Tensor, target: Tensor) -> Tensor:
        return target - (self.v(x) * factor).sum(1) - self.u(x)[:, 0]

    def train(self, step: int) -> None:
        pool, db = self.pools[step], self.example.increment(step)
        adam = torch.optim.Adam([*self.u.parameters(), *self.v.parameters()], lr=RATE, fused=True)
        plateau = torch.optim.lr_scheduler.ReduceLROnPlateau(
            adam, factor=0.5, patience=PATIENCE - 1, threshold=0
        )
        for epoch in range(self.example.epochs):
            # The targets do not depend on the weights, so an epoch's are made at once.
            rows = (epoch * EPOCH * BATCH + torch.arange(EPOCH * BATCH, device=DEVICE)) % len(pool)
            total = torch.zeros((), device=DEVICE)
            for batch in zip(*(part.split(BATCH) for part in self.make_samples(pool[rows], db)), strict=True):
                loss = self.residual(*batch).square().mean()
                adam.zero_grad()
                loss.backward()
                adam.step()
                total += loss.detach()
            plateau.step(total.item())
        with torch.no_grad():
            shift = self.residual(*self.make_samples(pool[:CENSUS], db)).mean()
            self.later = copy.deepcopy(self.u).eval()
            self.later[-1].bias += shift

    @torch.no_grad()
    def answers(self, points: list[list[float]]) -> list[float]:
        assert self.later is not None
        return list(map(float, self.later(torch.tensor(points, device=DEVICE))))


class TorchPeer:
    def __init__(self, example: Example) -> None:
        self.device = str(torch.cuda.get_device_name()) if DEVICE == "cuda" else DEVICE
        torch.set_num_threads(len(os.sched_getaffinity(0)))
        torch.set_flush_denormal(True)
        torch.manual_seed(0)
        self.replicas = [Replica(example) for _ in range(example.replicas)]

    def train(self, step: int) -> None:
        for replica in self.replicas:
            replica.train(step)

    def answers(self, points: list[list[float]]) -> list[list[float]]:
        return [replica.answers(points) for replica in self.replicas]


if __name__ == "__main__":
    main(TorchPeer)
