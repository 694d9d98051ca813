"""The example notebook runs, from a network and a DataFrame to a plot and the report."""

import nbclient
import nbformat
from support import ROOT


def test_the_notebook(tmp_path):
    notebook = nbformat.read(ROOT / "docs/guide/town.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=120)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output.get("data", {}) for output in outputs]
    assert sum("image/png" in data for data in shown) == 2
    assert sum(data.get("text/html", "").startswith("<iframe") for data in shown) == 1
    assert not [output for output in outputs if "Warning" in output.get("text", "")]
