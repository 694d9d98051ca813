"""How far a run has come, and the bar that shows it."""

import importlib.util
import sys
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

Stage: TypeAlias = Literal["reading", "snapshots", "search", "passes", "zones"]

# In the order of mase::v2::Progress::Stage.
STAGES: tuple[Stage, ...] = get_args(Stage)

# A run that is over sooner needs no bar.
QUIET_SECONDS = 1.0


@dataclass(frozen=True)
class Progress:
    """What a `progress` function is given.

    Attributes:
        stage: "reading" once the inputs are read. "snapshots" before the first is solved, and after each.
            "search" as `losses` or `parameters` comes to a snapshot, in each of its passes over them.
            "passes" after each pass of `parameters`. "zones" as `diagnose` begins, and after each batch of
            its zones; its hold-out check is a "search".
        done: Snapshots, passes or zones so far.
        total: How many there are; 0 where that is not known.
        found: The causes that `parameters` has found so far; the round of `diagnose`, from 1.
    """

    __module__ = "mase"

    stage: Stage
    done: int
    total: int
    found: int


def is_in_notebook() -> bool:
    return "ipykernel" in sys.modules


def is_watched() -> bool:
    """A log file is better off without a bar."""
    return is_in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


class Bar:
    """One line for a whole run, which starts again with each stage and each pass."""

    def __init__(self, title: str, *, at_once: bool) -> None:
        self._title = title
        self._delay = 0 if at_once else QUIET_SECONDS
        self._line: Any = None

    def __call__(self, progress: Progress) -> None:
        if progress.stage == "passes" and self._line is not None:
            self._line.set_postfix(passes=progress.done, causes=progress.found, refresh=False)
        if progress.stage not in ("snapshots", "search", "zones"):
            return
        if self._line is None:
            self._line = self._open(progress)
        detail = {"search": ": search", "zones": f": round {progress.found}"}.get(progress.stage, "")
        self._line.set_description(self._title + detail, False)
        self._line.total = progress.total
        self._line.unit = "zone" if progress.stage == "zones" else "snapshot"
        self._line.update(progress.done - self._line.n)

    def close(self) -> None:
        if self._line is not None:
            self._line.close()

    def _open(self, progress: Progress) -> Any:
        has_widgets = is_in_notebook() and importlib.util.find_spec("ipywidgets") is not None
        tqdm = importlib.import_module("tqdm.notebook" if has_widgets else "tqdm.std").tqdm
        return tqdm(
            desc=self._title,
            initial=progress.done,
            total=progress.total,
            unit="snapshot",
            delay=self._delay,
            miniters=0,  # By default tqdm redraws only after a count has risen, and a new pass lowers it.
        )
