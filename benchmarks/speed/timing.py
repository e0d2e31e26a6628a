"""Time our call and its peers on the same seeded samples, and check each answer before its time is reported."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

SAMPLES = 20
_PATIENCE = 0.015  # seconds for which a call is repeated, to take its least time
_SLOW = 0.25  # seconds, beyond which a peer's call is not repeated for another row

Clock = Callable[[], float]


class Timed(NamedTuple):
    answer: Any
    seconds: float


@dataclass
class Peer:
    """A call to compare with. `agrees` takes the sample, our answer and the peer's."""

    name: str
    call: Callable[[Any], Any]
    floor: float | None  # the least acceptable ratio of the peer's total time to ours
    agrees: Callable[[Any, Any, Any], bool] | None = None
    multiple: float = 1  # what its time is multiplied by: the calls in a budget, or the rest of a loop
    worst_floor: float | None = None  # the least acceptable ratio for any one sample
    at_most: int | None = None  # samples, for a peer that takes seconds whatever the sample
    _slow: dict[int, Timed] = field(default_factory=dict)

    def timed(self, sample: object, seed: int, clock: Clock) -> Timed:
        """Cases that share a peer must share their samples."""
        if seed in self._slow:
            return self._slow[seed]
        result = least_time(partial(self.call, sample), clock)
        if result.seconds > _SLOW:
            self._slow[seed] = result
        return result


@dataclass
class Case:
    """Our call. `is_right` takes the sample and our answer, for a check that needs no peer."""

    work: str
    draw: Callable[[int], Any]  # the sample for a seed
    ours: Callable[[Any], Any]
    peers: Sequence[Peer]
    is_right: Callable[[Any, Any], bool] | None = None
    clock: Clock = time.process_time  # which other programs do not disturb, but which adds up threads
    patience: float = _PATIENCE


class Times(NamedTuple):
    ours: np.ndarray  # (samples,)
    theirs: np.ndarray  # (peers, samples)
    wrong: list[int]  # the seeds whose answers failed a check


def least_time(call: Callable[[], object], clock: Clock = time.process_time, patience: float = _PATIENCE) -> Timed:
    least = np.inf
    deadline = clock() + patience
    while True:
        start = clock()
        answer = call()
        end = clock()
        least = min(least, end - start)
        if end >= deadline:
            return Timed(answer, least)


def measure(case: Case, samples: int) -> Times:
    ours = np.empty(samples)
    theirs = np.empty((len(case.peers), samples))
    wrong = []
    for seed in range(samples):
        sample = case.draw(seed)
        if seed == 0:
            case.ours(sample)  # what a first call imports and caches is not counted
        answer, ours[seed] = least_time(partial(case.ours, sample), case.clock, case.patience)
        checks = [] if case.is_right is None else [case.is_right(sample, answer)]
        for row, peer in enumerate(case.peers):
            if peer.at_most is not None and seed >= peer.at_most:
                theirs[row, seed] = theirs[row, :seed].mean()
                continue
            result = peer.timed(sample, seed, case.clock)
            theirs[row, seed] = result.seconds * peer.multiple
            if peer.agrees is not None:
                checks.append(peer.agrees(sample, answer, result.answer))
        if not checks:
            raise ValueError(f"Nothing checks the answer of {case.work!r}.")
        if not all(checks):
            wrong.append(seed)
    return Times(ours, theirs, wrong)


def rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):,g}"


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{rounded(seconds)} s"
    return f"{rounded(seconds * 1e3)} ms" if seconds >= 1e-3 else f"{rounded(seconds * 1e6)} µs"


def _row(case: Case, peer: Peer, times: Times, theirs: np.ndarray) -> tuple[list[str], bool]:
    """The cells, and whether the floors are met."""
    ratio = theirs.sum() / times.ours.sum()
    worst = (theirs / times.ours).min()
    is_met = ratio >= (peer.floor or 0) and worst >= (peer.worst_floor or 0)
    floor = "" if peer.floor is None else f"{peer.floor:,}"
    if peer.worst_floor is not None:
        floor += f"; worst {peer.worst_floor:,}"
    if not is_met:
        floor += " (**missed**)"
    if times.wrong:
        floor += f" (**check failed** for seeds {times.wrong})"
    name = peer.name if peer.at_most is None else f"{peer.name} (timed on {peer.at_most} samples)"
    cells = [case.work, duration(times.ours.mean()), name, duration(theirs.mean()), rounded(ratio), rounded(worst)]
    return [*cells, floor], is_met and not times.wrong


def print_table(cases: Iterable[Case], samples: int) -> list[str]:
    """Print a row for each case and peer, and return the names of those that fall short."""
    print(f"Times are means over {samples} seeded samples. The ratio is the peer's total time over llfit's.\n")
    print("| Work | llfit | Peer | Its time | Ratio | Worst sample | Floor |\n|---|--:|---|--:|--:|--:|--:|")
    faults = []
    for case in cases:
        times = measure(case, samples)
        for peer, theirs in zip(case.peers, times.theirs, strict=True):
            cells, is_met = _row(case, peer, times, theirs)
            print(f"| {' | '.join(cells)} |", flush=True)
            if not is_met:
                faults.append(f"{case.work}, against {peer.name}")
    return faults
