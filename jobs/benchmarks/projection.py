"""Projects the solve onto more ranks than there are cores, by replaying its rounds on measured times.

The replay follows coordination/exchange.hpp: a round is a sweep down the hierarchy and one up, in which a rank
takes its areas height by height, with one message for each pair of ranks and height. An area without children
does a round's work on the way down; another does half on each way.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from harness import column, mase

LATENCY_SECONDS = 2e-6
OVERHEAD_SECONDS = 0.5e-6  # Of the sender's time, and again of the receiver's.
BYTES_PER_SECOND = 10e9
COLLECTIVES = 3  # In a solve, each of log2(ranks) latencies.
MESSAGES = -1  # Stands for the network where a chain names an area.


@dataclass(frozen=True)
class Placement:
    """The areas on some number of ranks, as mase places them."""

    names: list[str]
    levels: list[str]
    ranks: list[int]
    parents: list[int]  # -1 at a root.

    def heights(self) -> list[int]:
        heights = [0] * len(self.parents)
        for area in range(len(heights)):
            while (parent := self.parents[area]) >= 0:
                heights[parent] = max(heights[parent], heights[area] + 1)
                area = parent
        return heights


def place(city: Path, ranks: int) -> Placement:
    header, *rows = (
        line.split() for line in mase("areas", city, "--ranks", ranks).split("\n\n")[0].splitlines()
    )
    names, levels, owners, parents = (
        [row[header.index(title)] for row in rows] for title in ("area", "level", "rank", "parent")
    )
    numbers = {name: number for number, name in enumerate(names)} | {"-": -1}
    return Placement(names, levels, [int(rank) for rank in owners], [numbers[name] for name in parents])


def message_bytes(placement: Placement, results: Path) -> dict[str, float]:
    """By the lower area's level: the most that such an area sent to a parent on another rank, per round.

    It includes the set-up's message, and messages down are smaller, so it errs high. So does the fall-back
    for a level whose every such area also has children on other ranks, or that has none.
    """
    sent = column(results, "areas/bytes_sent") / column(results, "areas/rounds")
    ranks, parents, levels = placement.ranks, placement.parents, placement.levels
    cut = {area for area, parent in enumerate(parents) if parent >= 0 and ranks[parent] != ranks[area]}
    up_only = cut - {parents[area] for area in cut}
    return {
        level: float(max((sent[area] for area in up_only if levels[area] == level), default=sent.max()))
        for level in set(levels)
    }


@dataclass(frozen=True, order=True)
class Chain:
    """A moment, and the steps that had to come before it."""

    end: float = 0
    area: int = field(default=MESSAGES, compare=False)
    before: "Chain | None" = field(default=None, compare=False)

    def then(self, area: int, seconds: float) -> "Chain":
        return Chain(self.end + seconds, area, self)

    def seconds_by_area(self) -> dict[int, float]:
        spent: dict[int, float] = defaultdict(float)
        step = self
        while step.before is not None:
            spent[step.area] += step.end - step.before.end
            step = step.before
        return spent


class Replay:
    def __init__(
        self, placement: Placement, seconds: list[float], rounds: list[int], sizes: dict[str, float]
    ):
        self.placement, self.seconds, self.rounds, self.sizes = placement, seconds, rounds, sizes
        self.heights = placement.heights()
        self.clocks = [Chain()] * (max(placement.ranks) + 1)

    def work(self, area: int, down: bool) -> float:
        if self.heights[area] == 0:
            return self.seconds[area] / self.rounds[area] if down else 0
        return self.seconds[area] / (2 * self.rounds[area] - 1)  # The last round only goes down.

    def sweep(self, active: list[int], down: bool) -> None:
        ranks, parents, clocks = self.placement.ranks, self.placement.parents, self.clocks
        # For each sender's height, and each pair of ranks: the receiving areas and the ties' lower ends.
        batches: dict[int, dict[tuple[int, int], list[tuple[int, int]]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for area in active:
            if parents[area] >= 0 and ranks[parents[area]] != ranks[area]:
                sender, receiver = (parents[area], area) if down else (area, parents[area])
                batches[self.heights[sender]][ranks[sender], ranks[receiver]].append((receiver, area))

        arrivals: dict[int, list[tuple[int, Chain]]] = defaultdict(list)
        for height in sorted(set(self.heights), reverse=down):
            for rank, arrival in arrivals[height]:
                clocks[rank] = max(clocks[rank], arrival).then(MESSAGES, OVERHEAD_SECONDS)
            for area in active:
                if self.heights[area] == height:
                    clocks[ranks[area]] = clocks[ranks[area]].then(area, self.work(area, down))
            for (rank, to_rank), ties in batches[height].items():
                size = sum(self.sizes[self.placement.levels[lower]] for _, lower in ties)
                clocks[rank] = clocks[rank].then(MESSAGES, OVERHEAD_SECONDS + size / BYTES_PER_SECOND)
                needed_at = (max if down else min)(self.heights[receiver] for receiver, _ in ties)
                arrivals[needed_at].append((to_rank, clocks[rank].then(MESSAGES, LATENCY_SECONDS)))

    def critical_path(self) -> Chain:
        for number in range(max(self.rounds)):
            active = [area for area, rounds in enumerate(self.rounds) if rounds > number]
            self.sweep(active, down=True)
            self.sweep([area for area in active if self.rounds[area] > number + 1], down=False)
        steps = COLLECTIVES * math.ceil(math.log2(len(self.clocks)))
        return max(self.clocks).then(MESSAGES, steps * LATENCY_SECONDS)


def describe(path: Chain, placement: Placement) -> str:
    """The path's shares by level, and the area with the most of it."""
    spent = path.seconds_by_area()
    shares: dict[str, float] = defaultdict(float)
    for area, seconds in spent.items():
        shares["messages" if area == MESSAGES else placement.levels[area]] += 100 * seconds / path.end
    longest = max((area for area in spent if area != MESSAGES), key=lambda area: spent[area])
    parts = [
        f"{name} {share:.0f} %"
        for name, share in sorted(shares.items(), key=lambda item: -item[1])
        if share >= 0.5
    ]
    return f"{', '.join(parts)}; `{placement.names[longest]}` alone {100 * spent[longest] / path.end:.0f} %"
