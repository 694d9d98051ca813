"""The program's commands as functions, and the estimator of a live system."""

import logging
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, Self, TypeVar, Unpack

from . import _core, _keywords, _progress, _ranks
from . import options as typed
from ._errors import Error, InputError
from ._keywords import documented
from ._results import Results

Options = TypeVar("Options", bound="_core._Options")

LOG = logging.getLogger("mase")

COMM = "A communicator of mpi4py, whose ranks all make the call (default: all ranks)"
PROGRESS = (
    "True or False for a bar (default: in a terminal or a notebook, after a second); or a function that "
    "takes a Progress, and may raise Stopped"
)
OUTPUT = "An HDF5 file for the results, from which tables are then read (default: keep them in memory)"


def log(message: str) -> None:
    """Notes count as warnings, which Python shows by default: one may say that readings were passed over."""
    is_notable = message.startswith(("note: ", "warning: "))
    LOG.log(logging.WARNING if is_notable else logging.INFO, "mase: %s", _keywords.in_keywords(message))


def is_parquet(path: typed.Path) -> bool:
    return os.path.splitext(os.fspath(path).rstrip("/"))[1].lower() in (".parquet", ".pq")


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def sources_of(given: Any, what: str) -> list[tuple[str, Any]]:
    """Each path and each DataFrame, with its name in messages."""
    if given is None or is_path(given):
        return [] if given is None else [(os.fspath(given), given)]
    import pandas as pd

    if isinstance(given, pd.DataFrame):
        return [(what, given)]
    if isinstance(given, Mapping) and all(isinstance(each, pd.DataFrame) for each in given.values()):
        return [(str(name), frame) for name, frame in given.items()]
    sources = list(given) if isinstance(given, Iterable) and not isinstance(given, Mapping) else [given]
    for source in sources:
        if not is_path(source) and not isinstance(source, pd.DataFrame):
            raise TypeError(f"{what} must be DataFrames or paths, not {type(source).__name__}")
    return [(os.fspath(each) if is_path(each) else f"{what}[{k}]", each) for k, each in enumerate(sources)]


def files_and_tables(given: typed.Readings | None, what: str) -> tuple[list[str], list[_core.Table]]:
    files, tables = [], []
    for name, source in sources_of(given, what):
        if is_path(source) and not is_parquet(source):
            files.append(name)
            continue
        from . import _frames

        tables.append(_frames.to_table(name, _frames.read_parquet(source) if is_path(source) else source))
    return files, tables


class Call:
    """The keywords of one function, sorted into its ranks, its progress and the library's options."""

    def __init__(self, name: str, keywords: Mapping[str, Any]) -> None:
        self.name = name
        self.keywords = dict(keywords)
        self.comm = self.keywords.pop("comm", None)
        self.rank = _ranks.rank_and_size(self.comm)[0]
        self.cleanup = ExitStack()
        listener = self._listener(self.keywords.pop("progress", None))

        def report(stage: int, done: int, total: int, found: int) -> None:
            if listener is not None:
                listener(_progress.Progress(_progress.STAGES[stage], done, total, found))

        self._report = report  # The context only borrows it.
        self.context = _core.Context(_ranks.handle_of(self.comm), report, log, f"mase.{name}()")

    def _listener(self, progress: Any) -> Callable[[_progress.Progress], object] | None:
        if callable(progress):
            return progress  # type: ignore[no-any-return]
        if self.rank != 0 or not (_progress.is_watched() if progress is None else progress):
            return None
        bar = _progress.Bar(self.name, at_once=progress is not None)
        self.cleanup.callback(bar.close)
        return bar

    def options(self, group: Options, *others: "_core._Options") -> Options:
        _keywords.apply(self.name, self.keywords, group, *others)
        return group

    def tables(self, given: typed.Readings | None, what: str) -> tuple[list[str], list[_core.Table]]:
        """Only the first rank's are read."""
        return _ranks.on_first_rank(self.comm, lambda: files_and_tables(given, what)) or ([], [])

    def store_meters(self) -> None:
        """The library takes the list of meters as a file, so a DataFrame becomes one for this call."""

        def store() -> list[str]:
            paths = []
            for name, source in sources_of(self.keywords["meters"], "meters"):
                if is_path(source) and not is_parquet(source):
                    paths.append(name)
                    continue
                from . import _frames

                folder = self.cleanup.enter_context(tempfile.TemporaryDirectory(prefix="mase-"))
                paths.append(os.path.join(folder, "meters.csv"))
                _frames.write_csv(_frames.read_parquet(source) if is_path(source) else source, paths[-1])
            return paths

        if "meters" in self.keywords:
            self.keywords["meters"] = _ranks.on_first_rank(self.comm, store)

    def results(self, core: _core.Results) -> Results:
        if not core.converged and self.rank == 0:
            log("warning: a snapshot was unobservable or did not converge; the table snapshots says which")
        return Results(core)


@contextmanager
def calling(name: str, keywords: Mapping[str, Any]) -> Iterator[Call]:
    with _ranks.LIBRARY, _keywords.errors_in_keywords():
        call = Call(name, keywords)
        with call.cleanup:
            yield call


class Network:
    """A network in memory, from `read_network` or `parse_network`. It serves any number of runs.

    Attributes:
        notes: What the reader passed over or assumed.
    """

    __module__ = "mase"

    def __init__(self, core: _core.Network, name: str) -> None:
        """Internal: networks come from `read_network` and `parse_network`."""
        self._core = core
        self._name = name
        self.notes: list[str] = core.notes

    def __repr__(self) -> str:
        return f"<mase.Network {self._name}>"


def core_of(network: Network | typed.Path) -> _core.Network:
    if isinstance(network, Network):
        return network._core
    if not is_path(network):
        raise TypeError(f"network must be a mase.Network or a path, not {type(network).__name__}")
    return _core.Network(network)


def require_output(name: str, options: Mapping[str, object]) -> None:
    if options.get("output") is None:
        raise InputError(f"{name}() needs an `output`")


def on_readings(
    name: str,
    workflow: Callable[[_core.Network, _core.Readings, Options, _core.Context], _core.Results],
    group: Options,
    network: Network | typed.Path,
    readings: typed.Readings | None,
    keywords: Mapping[str, Any],
) -> Results:
    grid = core_of(network)
    with calling(name, keywords) as call:
        how_to_read = _core.ReadingsOptions()
        call.store_meters()
        call.options(group, how_to_read)
        given = _core.Readings(*call.tables(readings, "readings"), how_to_read)
        return call.results(workflow(grid, given, group, call.context))


@documented(_core.NetworkOptions, comm=COMM)
def read_network(file: typed.Path, **options: Unpack[typed.NetworkOptions]) -> Network:
    """Reads a network in any format that the program reads, and divides it into areas."""
    with calling("read_network", options) as call:
        core = _core.read_network(file, call.options(_core.NetworkOptions()), call.context)
        return Network(core, os.fspath(file))


@documented(_core.NetworkOptions, comm=COMM)
def parse_network(text: str, name: str = "network.dss", **options: Unpack[typed.NetworkOptions]) -> Network:
    """Reads a network from the text of a file called `name`. It must name other files by absolute paths."""
    with calling("parse_network", options) as call:
        return Network(
            _core.parse_network(text, name, call.options(_core.NetworkOptions()), call.context), name
        )


@documented(_core.EstimateOptions, _core.ReadingsOptions, output=OUTPUT, progress=PROGRESS, comm=COMM)
def estimate(
    network: Network | typed.Path,
    readings: typed.Readings | None = None,
    **options: Unpack[typed.EstimateOptions],
) -> Results:
    """Estimates the state of the network in each snapshot of the readings, and finds bad data.

    Args:
        network: From `read_network`, or a path.
        readings: A DataFrame in any layout that a file of readings may have; the path of such a file, or of a
            Parquet file; or a list of these, which form one series. A dict gives DataFrames the names that
            their files would have, such as "kw". None serves a network that holds its own readings. Under
            mpirun only the first rank's are read.

    Returns:
        The tables snapshots, nodes, branches, loads, measurements, areas and bad_data. A snapshot that fails
        raises nothing: see `Results.converged`.

    Raises:
        InputError: For a fault in the network, the readings or an option.
        Stopped: At the time limit.
    """
    return on_readings("estimate", _core.estimate, _core.EstimateOptions(), network, readings, options)


@documented(_core.DiagnoseOptions, _core.ReadingsOptions, output=OUTPUT, progress=PROGRESS, comm=COMM)
def diagnose(
    network: Network | typed.Path,
    readings: typed.Readings | None = None,
    **options: Unpack[typed.DiagnoseOptions],
) -> Results:
    """Mends the records, calibrates the meters, and lists where to inspect for theft.

    The arguments are those of `estimate`. The tables parameters, meter_errors and suspects have the findings,
    beside calibrations, balances and, if asked for, hold_out. The others have the estimates of the mended
    model. The patch and the calibration file are written if they are named, or beside an `output`.
    """
    return on_readings("diagnose", _core.diagnose, _core.DiagnoseOptions(), network, readings, options)


@documented(_core.ParametersOptions, _core.ReadingsOptions, output=OUTPUT, progress=PROGRESS, comm=COMM)
def parameters(
    network: Network | typed.Path,
    readings: typed.Readings | None = None,
    **options: Unpack[typed.ParametersOptions],
) -> Results:
    """Finds and corrects wrong impedances, lengths, taps, capacitor states and phases.

    The arguments are those of `estimate`. The tables parameters and meter_errors have the findings, and the
    others have the estimates with the corrections.
    """
    return on_readings("parameters", _core.parameters, _core.ParametersOptions(), network, readings, options)


@documented(_core.LossesOptions, _core.ReadingsOptions, output=OUTPUT, progress=PROGRESS, comm=COMM)
def losses(
    network: Network | typed.Path,
    readings: typed.Readings | None = None,
    **options: Unpack[typed.LossesOptions],
) -> Results:
    """Finds non-technical losses. The arguments are those of `estimate`; suspects lists where to inspect."""
    return on_readings("losses", _core.losses, _core.LossesOptions(), network, readings, options)


@documented(_core.CheckOptions, _core.ReadingsOptions, progress=PROGRESS, comm=COMM)
def check(
    network: Network | typed.Path,
    readings: typed.Readings | None = None,
    **options: Unpack[typed.CheckOptions],
) -> Results:
    """Says what was read, and what is de-energised, unobservable or critical, in the table findings."""
    return on_readings("check", _core.check, _core.CheckOptions(), network, readings, options)


@documented(_core.AreasOptions, _core.ReadingsOptions, progress=PROGRESS, comm=COMM)
def areas(
    network: Network | typed.Path,
    readings: typed.Readings | None = None,
    **options: Unpack[typed.AreasOptions],
) -> Results:
    """Lists the areas with their boundaries and ranks, and each bus's area: the tables areas and buses."""
    return on_readings("areas", _core.areas, _core.AreasOptions(), network, readings, options)


@documented(_core.PrepareOptions, _core.ReadingsOptions, progress=PROGRESS, comm=COMM)
def prepare(
    network: Network | typed.Path,
    readings: typed.Readings | None = None,
    **options: Unpack[typed.PrepareOptions],
) -> Results:
    """Stores a network and its readings in the file `output`, of which each rank reads only its share."""
    require_output("prepare", options)
    return on_readings("prepare", _core.prepare, _core.PrepareOptions(), network, readings, options)


@documented(_core.PowerflowOptions, output=OUTPUT, progress=PROGRESS, comm=COMM)
def powerflow(network: Network | typed.Path, **options: Unpack[typed.PowerflowOptions]) -> Results:
    """Solves load flows, with the controls of regulators and capacitors.

    Without `time`, `snapshots` or `every` there is one, at nominal loads. `settings` may be a DataFrame.
    """
    with calling("powerflow", options) as call:
        files, tables = call.tables(call.keywords.pop("settings", None), "settings")
        if len(files) > 1:
            raise InputError("`settings` takes one file")
        call.keywords["settings"] = files[0] if files else None
        chosen = call.options(_core.PowerflowOptions())
        return call.results(_core.powerflow(core_of(network), chosen, call.context, tables))


@documented(_core.SimulateOptions, progress=PROGRESS, comm=COMM)
def simulate(network: Network | typed.Path, **options: Unpack[typed.SimulateOptions]) -> Results:
    """Makes noisy readings from load flows.

    The table readings serves `estimate` and the analyses. thefts, gross_errors and, with that option, flaws
    list what was planted, and the other tables hold the true state.
    """
    with calling("simulate", options) as call:
        chosen = call.options(_core.SimulateOptions())
        return call.results(_core.simulate(core_of(network), chosen, call.context))


@documented(_core.GenerateOptions, comm=COMM)
def generate(**options: Unpack[typed.GenerateOptions]) -> Results:
    """Writes a synthetic city as OpenDSS files, in the folder `output`. Its entry file is Master.dss."""
    require_output("generate", options)
    with calling("generate", options) as call:
        return call.results(_core.generate(call.options(_core.GenerateOptions()), call.context))


class Estimator:
    """Estimates snapshots one at a time as they arrive, each from the last, and keeps its solvers.

        with mase.Estimator(network) as estimator:
            for readings in feed:
                print(estimator.estimate(readings).nodes)

    Under mpirun all ranks make it, call it and close it together. After an InputError it still works.
    """

    __module__ = "mase"

    @documented(
        _core.EstimateOptions, _core.ReadingsOptions, without=("output", "resume", "time_limit"), comm=COMM
    )
    def __init__(
        self,
        network: Network | typed.Path,
        readings: typed.Readings | None = None,
        **options: Unpack[typed.EstimatorOptions],
    ) -> None:
        """`readings` may name the meters to expect: a new one makes the solvers start afresh."""
        self._core: _core.Estimator | None = None
        self._how_to_read = _core.ReadingsOptions()
        with calling("Estimator", {**options, "progress": False}) as call:
            self._call = call
            call.store_meters()
            chosen = call.options(_core.EstimateOptions(), self._how_to_read)
            given = _core.Readings(*call.tables(readings, "readings"), self._how_to_read)
            self._core = _core.Estimator.make(core_of(network), given, chosen, call.context)
            self._cleanup = call.cleanup.pop_all()

    def estimate(self, readings: typed.Readings | None) -> Results:
        """The estimate of the last snapshot of these readings.

        A tap or a state holds until it is given again. Any other reading serves this call alone.
        """
        with _ranks.LIBRARY, _keywords.errors_in_keywords():
            if self._core is None:
                raise Error("this Estimator is closed")
            arrived = _core.Readings(*self._call.tables(readings, "readings"), self._how_to_read)
            return self._call.results(self._core.estimate(arrived))

    def close(self) -> None:
        """Frees the solvers. Results that were returned stay valid."""
        with _ranks.LIBRARY:
            if getattr(self, "_core", None) is not None:
                self._core = None
                self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __del__(self) -> None:
        if not sys.is_finalizing():
            self.close()
