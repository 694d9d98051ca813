"""The keyword options of each function, as types.

An option has the name, the unit and the default of the program's: `max_age` is --max-age. None stands for the
default. `help(mase.estimate)` says what each one means.
"""

import datetime
import os
import zoneinfo
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias, TypedDict, Union

from ._progress import Progress
from ._ranks import Communicator

if TYPE_CHECKING:
    import pandas as pd

Path: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = Union["pd.DataFrame", Path]
Readings: TypeAlias = Table | Sequence[Table] | Mapping[str, "pd.DataFrame"]
Duration: TypeAlias = str | datetime.timedelta
Interval: TypeAlias = float | tuple[float, float]


class RankOptions(TypedDict, total=False):
    comm: Communicator | None


class RunOptions(RankOptions, total=False):
    progress: bool | Callable[[Progress], object] | None


class NetworkOptions(RankOptions, total=False):
    areas: Path | None
    max_area_nodes: int | None
    encoding: str | None
    balanced: bool
    frequency: float | None


class ReadingsOptions(TypedDict, total=False):
    every: Duration | None
    max_age: Duration | None
    skip_unknown: bool
    delimiter: str | None
    decimal: Literal["point", "comma"] | None
    date_order: Literal["dmy", "mdy"] | None
    time_unit: Literal["s", "min", "h", "unix", "unix_ms", "serial"] | None
    utc_offset: str | None
    base_mva: float | None
    meters: Table | Sequence[Table] | None
    layout: Path | Sequence[Path] | None
    time_zone: str | zoneinfo.ZoneInfo | None
    interval: Duration | None
    time_marks: Literal["start", "end"] | None


class SolveOptions(TypedDict, total=False):
    coordination: Literal["exact", "top-down", "centralized"]
    no_pseudo: bool
    flat_pseudo: bool
    estimate_taps: bool
    tolerance: float
    max_iterations: int
    no_statistics: bool
    no_flows: bool
    bad_data: Literal["report", "correct", "remove"]
    bad_data_method: Literal["search", "largest-residual", "b-hat", "geometric"]
    false_alarm_rate: float | None
    threshold: float | None
    keep_absurd: bool
    calibration: Path | None


class EstimatorOptions(SolveOptions, ReadingsOptions, RankOptions, total=False):
    pass


class EstimateOptions(SolveOptions, ReadingsOptions, RunOptions, total=False):
    output: Path | None
    resume: bool
    time_limit: Duration | None


class DiagnoseOptions(ReadingsOptions, RunOptions, total=False):
    output: Path | None
    false_alarm_rate: float
    tap_step: float
    patch: Path | None
    calibration: Path | None
    sampled_voltages: bool
    hold_out: int | None
    resume: bool
    time_limit: Duration | None


class ParametersOptions(ReadingsOptions, RunOptions, total=False):
    output: Path | None
    patch: Path | None
    method: Literal["search", "castillo"]
    no_pseudo: bool
    false_alarm_rate: float
    threshold: float | None
    tap_step: float
    max_causes: int
    share: Literal["auto", "areas", "snapshots"]


class LossesOptions(ReadingsOptions, RunOptions, total=False):
    output: Path | None
    method: Literal["search", "v-pac", "qv", "psi"]
    false_alarm_rate: float
    least_kw: float
    impedance_sigma: float | None
    calibration_sigma: float | None
    supply_sigma: float | None


class CheckOptions(ReadingsOptions, RunOptions, total=False):
    snapshot: int
    all: bool
    draft_layout: Path | None


class AreasOptions(ReadingsOptions, RunOptions, total=False):
    ranks: int | None
    csv: bool


class PrepareOptions(ReadingsOptions, RunOptions, total=False):
    output: Path


class LoadFlowOptions(RunOptions, total=False):
    output: Path | None
    no_controls: bool
    no_reactive_limits: bool
    time: str | float | datetime.datetime | datetime.time | None
    snapshots: int | None
    every: Duration | None


class PowerflowOptions(LoadFlowOptions, total=False):
    settings: Table | None
    write_settings: Path | None


class SimulateOptions(LoadFlowOptions, total=False):
    plan: Literal["paper", "pseudo", "heads", "everything"]
    seed: int
    noise: float
    load_scale: float
    load_spread: float
    transformer_meters: bool
    metered_share: float
    current_share: float
    pmus: int
    unmetered: str | Sequence[str]
    scada_accuracy: float
    scada_v_accuracy: float
    meter_accuracy: float
    meter_v_accuracy: float
    pmu_accuracy: float
    pseudo_accuracy: float
    gross_errors: int
    gross_sigmas: Interval
    thefts: int
    theft_share: float
    hooks: int
    theft_kw: Interval
    theft_power_factor: float
    theft_hours: tuple[float, float]
    flaws: str | Sequence[str]
    without: str | Sequence[str]


class GenerateOptions(RankOptions, total=False):
    output: Path
    preset: Literal["londrina"]
    scale: float
    seed: int


class ReportOptions(TypedDict, total=False):
    output: Path | None
    max_points: int
    min_voltage: float
    max_voltage: float
    max_unbalance: float
    max_loading: float
