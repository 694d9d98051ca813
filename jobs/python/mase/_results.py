"""What a run gave: its tables, its plots and its report."""

import html
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, Unpack

from . import _core, _keywords
from ._errors import InputError
from ._ranks import LIBRARY
from .options import Path, ReportOptions

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SHORT_NAMES = {"conductors": "branches/conductors"}


class Report:
    """The page of `mase report`. A notebook shows it inline.

    Attributes:
        html: The whole page, which needs no other file.
    """

    __module__ = "mase"

    def __init__(self, page: str) -> None:
        self.html = page

    def __repr__(self) -> str:
        return f"<mase.Report of {len(self.html) / 1e6:.1f} MB>"

    def _repr_html_(self) -> str:
        # In a frame, the page's styles and scripts cannot meet the notebook's. Without a base of its own, a
        # link to one of its sections would load the notebook's address.
        page = self.html.replace("<title>", '<base href="about:srcdoc"><title>', 1)
        return (
            '<iframe title="mase report" sandbox="allow-scripts" style="width:100%;height:800px;border:0" '
            f'srcdoc="{html.escape(page)}"></iframe>'
        )


class Results:
    """The tables of a run, as DataFrames with the rows and columns of `mase export`.

    A table is an attribute, `result.nodes`, or an item, `result["branches/conductors"]`, and `tables` lists
    them. Each is made when it is first asked for. Texts are categorical, and `frame.attrs["units"]` has the
    units. From pandas 3 on, an edit of a DataFrame changes nothing else; with pandas 2, copy it first.

    Under mpirun every rank has the whole results, and one rank may use them alone.

    Attributes:
        summary: What the program prints; empty for results that were opened from a file.
        notes: What was passed over or assumed, and warnings.
        converged: Whether every snapshot did. The table `snapshots` says which did not.
    """

    __module__ = "mase"

    def __init__(self, core: _core.Results, file: str = "") -> None:
        """Internal: results come from a run, or from `open_results`."""
        self._core = core
        self._file = file
        self._whole: dict[str, pd.DataFrame] = {}
        self.summary: str = core.summary
        self.notes: list[str] = core.notes
        self.converged: bool = core.converged

    def __del__(self) -> None:
        # Closing a file is a call to HDF5. At the exit, a daemon thread may hold the lock for ever.
        if not sys.is_finalizing():
            with LIBRARY:
                self.__dict__.pop("_core", None)

    def __reduce__(self) -> str:
        raise TypeError("results cannot be pickled; pass their DataFrames, or give the run an `output` file")

    @property
    def tables(self) -> list[str]:
        """The names of the tables."""
        with LIBRARY:
            return self._core.table_names()

    def table(
        self, name: str, *, snapshot: int | None = None, columns: Sequence[str] | None = None
    ) -> "pd.DataFrame":
        """A table, or a part of it. Of a file, only that part is read.

        Args:
            name: One of `tables`.
            snapshot: Only this one, counted from 0.
            columns: Only these. If any varies with time, `snapshot` and `time` lead them; if none does, each
                element has one row.
        """
        from . import _frames

        name = SHORT_NAMES.get(name, name)
        chosen = [columns] if isinstance(columns, str) else list(columns or [])
        if snapshot is not None and snapshot < 0:
            raise InputError(f"there is no snapshot {snapshot}: they are counted from 0")
        with LIBRARY, _keywords.errors_in_keywords():
            if snapshot is not None or chosen or self._file.endswith(".partial"):
                return _frames.to_frame(self._core.columns(name, snapshot, chosen), may_share=False)
            if name not in self._whole:
                self._whole[name] = _frames.to_frame(self._core.columns(name, None, []), may_share=True)
            # pandas copies a column before an edit for as long as another DataFrame, this one, shows it.
            return self._whole[name].copy(deep=False)

    def attributes(self, table: str = "/") -> dict[str, int | float | str]:
        """The attributes of the run, such as its options and its inputs' hashes, or those of a table."""
        with LIBRARY:
            return self._core.attributes(table)

    @property
    def snapshots(self) -> "pd.DataFrame":
        """Each snapshot's time, status, iterations and objective."""
        return self.table("snapshots")

    @property
    def nodes(self) -> "pd.DataFrame":
        """Each node's voltage to earth and angle, with their sigmas, in each snapshot.

        The sigmas are NaN where the column `model` of `areas` says that the model is wrong.
        """
        return self.table("nodes")

    @property
    def branches(self) -> "pd.DataFrame":
        """Each branch's flows, currents, losses and loading, in each snapshot."""
        return self.table("branches")

    @property
    def loads(self) -> "pd.DataFrame":
        """The power of each leg of a load or a generator, in each snapshot."""
        return self.table("loads")

    @property
    def measurements(self) -> "pd.DataFrame":
        """Each reading with its estimate and normalised residual, in each snapshot."""
        return self.table("measurements")

    def __getattr__(self, name: str) -> "pd.DataFrame":
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self:
            raise AttributeError(self._lacks(name))
        return self.table(name)

    def __getitem__(self, name: str) -> "pd.DataFrame":
        if name not in self:
            raise KeyError(self._lacks(name))
        return self.table(name)

    def __contains__(self, name: str) -> bool:
        return SHORT_NAMES.get(name, name) in self.tables

    def __dir__(self) -> list[str]:
        names = [name for name in [*self.tables, *SHORT_NAMES] if name.isidentifier() and name in self]
        return sorted({*super().__dir__(), *names})

    def _lacks(self, name: str) -> str:
        return f"these results have no table {name}; they have {', '.join(self.tables) or 'none'}"

    def plot(
        self,
        kind: Literal["map", "profile"] | None = None,
        *,
        snapshot: int | None = None,
        limits: tuple[float, float] = (0.95, 1.05),
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draws the map and the voltage profile of one snapshot, side by side, with Matplotlib.

        Args:
            kind: Only the one or the other.
            snapshot: By default, that with the voltage furthest from the middle of the limits.
            limits: Of the voltage, in pu. They end the map's colour scale, and are lines in the profile.
            ax: Where to draw one `kind`; by default, in a new figure.
        """
        from . import _plot

        return _plot.plot(self, kind, snapshot, limits, ax)

    @_keywords.documented(_core.ReportOptions, output="Also write the page to this file")
    def report(self, **options: Unpack[ReportOptions]) -> Report:
        """The page of `mase report`: alerts, the map, profiles, charts and findings."""
        chosen = _core.ReportOptions()
        _keywords.apply("report", options, chosen)
        with LIBRARY, _keywords.errors_in_keywords():
            return Report(self._core.report(chosen))

    def __repr__(self) -> str:
        lines = [self.summary.rstrip() or f"Results       {self._file}"]
        if self.tables:
            lines.append(f"Tables        {', '.join(self.tables)}")
        return "\n".join(lines)

    def _repr_html_(self) -> str | None:
        return self.report()._repr_html_() if "nodes" in self else None


def open_results(file: Path) -> Results:
    """Opens a results file, complete or partial. A table is read only when it is asked for."""
    with LIBRARY:
        return Results(_core.open_results(file), os.fspath(file))
