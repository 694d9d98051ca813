"""What the benchmarks share: running mase, reading its results, cached inputs and tables.

A benchmark prints Markdown on its standard output and progress on its standard error. A wrong answer ends it
with status 1; a slow one does not.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("MASE", ROOT / "build/mase"))
DATA = Path(os.environ.get("MASE_DATA", ROOT.parent / "shared"))
CACHE = Path(os.environ.get("MASE_BENCHMARK_CACHE", ROOT / "build/benchmarks"))
MOST_SECONDS = 3600

Word = str | int | float | Path
Phasors = NDArray[np.complex128]


def tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def check(holds: bool | np.bool, fault: str) -> None:
    if not holds:
        sys.exit(f"wrong answer: {fault}")


def run(*words: Word, statuses: Sequence[int] = (0,)) -> str:
    """Returns the command's standard output."""
    # Besides ending a hang, `timeout` gives the command a small parent: Linux counts the memory of the
    # process that starts a program towards that program's peak.
    command = ["timeout", "--foreground", str(MOST_SECONDS), *map(str, words)]
    ended = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
    if ended.returncode not in statuses:
        sys.exit(f"{shlex.join(command[3:])} ended with status {ended.returncode}\n{ended.stderr}")
    return ended.stdout


def launcher(ranks: int) -> list[Word]:
    if ranks == 1:
        return []
    words: list[Word] = ["env", "OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1"]
    words += ["mpirun", "--oversubscribe", "-n", ranks]
    crowded = ranks > len(os.sched_getaffinity(0))
    return [*words, "--bind-to", "none", "--mca", "mpi_yield_when_idle", 1] if crowded else words


def mase(*words: Word, ranks: int = 1, statuses: Sequence[int] = (0,)) -> str:
    return run(*launcher(ranks), PROGRAM, *words, statuses=statuses)


def column(results: Path, name: str) -> NDArray[Any]:
    """A dataset, with texts decoded."""
    with h5py.File(results) as file:
        dataset = file[name]
        return np.asarray(dataset.asstr()[()] if h5py.check_string_dtype(dataset.dtype) else dataset[()])


def voltages(results: Path) -> Phasors:
    """In pu, by snapshot and node."""
    magnitudes = column(results, "nodes/v") / column(results, "nodes/base")
    return np.asarray(magnitudes * np.exp(1j * np.radians(column(results, "nodes/angle"))))


def distance(one: Phasors, other: Phasors) -> float:
    return float(np.abs(one - other).max())


@dataclass(frozen=True)
class Timings:
    """Of one run: the slowest rank's seconds in each stage, and the largest peak of memory in bytes."""

    read: float
    setup: float
    solve: float
    statistics: float
    write: float
    wall: float
    memory: float


def timed(command: str, *words: Word, output: Path, ranks: int = 1) -> Timings:
    """Runs a command that writes results, and must converge in every snapshot."""
    output.unlink(missing_ok=True)
    wall = seconds_of(lambda: mase(command, *words, "-o", output, ranks=ranks))
    stages = stage_seconds(output, ("read", "setup", "solve", "statistics", "write"))
    return Timings(**stages, wall=wall, memory=float(column(output, "timings/ranks/peak_memory").max()))


def estimate(*words: Word, output: Path, ranks: int = 1) -> Timings:
    return timed("estimate", *words, output=output, ranks=ranks)


def stage_seconds(results: Path, stages: Iterable[str]) -> dict[str, float]:
    with h5py.File(results) as file:
        return {stage: float(file["timings"].attrs[stage]) for stage in stages}


def seconds_of(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def medians(runs: Sequence[Timings]) -> Timings:
    return Timings(**{name: float(np.median([vars(one)[name] for one in runs])) for name in vars(runs[0])})


@contextmanager
def scratch() -> Iterator[Path]:
    CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="scratch-", dir=CACHE) as folder:
        yield Path(folder)


def cached(name: str, make: Callable[[Path], object]) -> Path:
    """A folder of inputs, which `make` fills unless an earlier run has."""
    folder = CACHE / "inputs" / name
    if not folder.exists():
        tell(f"making {name}")
        partial = folder.with_name(f"{name}.partial")
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir(parents=True)
        make(partial)
        partial.rename(folder)
    return folder


def prepared(path: Path, *inputs: Word) -> Path:
    """The prepared form of the inputs. The program's next build may partition or store them otherwise."""
    if not path.exists() or path.stat().st_mtime < PROGRAM.stat().st_mtime:
        tell(f"preparing {path.parent.name}/{path.name}")
        mase("prepare", *inputs, "-o", path)
    return path


def figure(value: float) -> str:
    """Three significant digits, with no exponent."""
    return f"{value:,.{max(0, 2 - int(np.floor(np.log10(abs(value)))))}f}" if value else "0"


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f}"


def goal_row(what: str, ratio: float, *, least: float = 0, most: float = np.inf) -> list[str]:
    goal = f"at least {least:g}" if least else f"at most {most:g}"
    return [what, figure(ratio), goal, "yes" if least <= ratio <= most else "**no**"]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
