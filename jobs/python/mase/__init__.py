"""mase estimates the state of three-phase power networks, in one process or under mpirun.

    network = mase.read_network("Master.dss")
    result = mase.estimate(network, readings)  # a DataFrame, or paths
    result.nodes                               # a DataFrame
    result.plot()

The names in `__all__` and the module `mase.options` are the public API. The rest is internal.
"""

from pathlib import Path

from . import _core, _time_zones, options
from ._errors import Error, InputError, Stopped
from ._progress import Progress
from ._ranks import rank, size
from ._results import Report, Results, open_results
from ._workflows import (
    Estimator,
    Network,
    areas,
    check,
    diagnose,
    estimate,
    generate,
    losses,
    parameters,
    parse_network,
    powerflow,
    prepare,
    read_network,
    simulate,
)

__all__ = [
    "EXAMPLES",
    "Error",
    "Estimator",
    "InputError",
    "Network",
    "Progress",
    "Report",
    "Results",
    "Stopped",
    "areas",
    "check",
    "diagnose",
    "estimate",
    "generate",
    "losses",
    "open_results",
    "options",
    "parameters",
    "parse_network",
    "powerflow",
    "prepare",
    "rank",
    "read_network",
    "simulate",
    "size",
]

__version__: str = _core.version()

EXAMPLES: Path = Path(_core.__file__).parent / "examples"
"""The folder of the example town: `EXAMPLES / "town/Master.dss"` and `EXAMPLES / "town/measurements.csv"`."""

_time_zones.provide()
