"""Run a notebook in a Jupyter kernel, in an empty folder.  Usage: check_notebook.py NOTEBOOK"""

import sys
import tempfile
from collections.abc import Iterator

import nbformat
from nbclient import NotebookClient

# Added at the end: progress that is shown at once, and a warning.
PROBE = """
import pzbf.core.progress
pzbf.core.progress.QUIET_SECONDS = 0
_ = pzbf.run(pzbf.Scenario(draws=3, surroundings="city", scatter_db=-13))
"""


def faults(path: str) -> Iterator[str]:
    notebook = nbformat.read(path, as_version=4)
    if any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells):
        yield "its outputs are stored; clear them"
    notebook.cells.append(nbformat.v4.new_code_cell(PROBE))
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, timeout=300, resources={"metadata": {"path": folder}}).execute()
    *cells, probe = (cell for cell in notebook.cells if cell.cell_type == "code")
    for cell in cells:
        pictures = sum("image/png" in output.get("data", ()) for output in cell.outputs)
        if pictures != cell.source.count(".plot("):
            yield f"a cell shows {pictures} pictures:\n{cell.source}"
        errors = (output.text for output in cell.outputs if output.get("name") == "stderr")
        yield from (f"a cell wrote: {text}" for text in errors if not text.startswith("Compiling"))
    lines = [output.data["text/plain"] for output in probe.outputs if output.output_type == "display_data"]
    said = "".join(output.get("text", "") for output in probe.outputs)
    if lines != [""] or said.count("UserWarning") != 1 or "\r" in said:
        yield f"progress should leave one empty line, and a warning show once: {probe.outputs}"


if __name__ == "__main__":
    found = list(faults(sys.argv[1]))
    print("\n".join(found) or "The notebook runs, shows each figure once, and leaves no progress behind.")
    sys.exit(bool(found))
