"""Run the example notebooks, and what a solve does under a cell, in a real Jupyter kernel."""

import shutil
from pathlib import Path

import nbformat
import pytest
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

EXAMPLES = Path(__file__).parents[1] / "examples"
NOTEBOOKS = sorted((EXAMPLES / "notebooks").glob("*.ipynb"))
PATIENCE = 600  # seconds for a cell, which may have to compile the search on a busy machine
HINT = "Stop the cell to keep the best so far."
SETUP = """
import networkx as nx, numpy as np, tso_framework as tso
sites = nx.Graph(free_travel=True)
for node, (x, y) in enumerate(np.random.default_rng(0).random((300, 2))):
    sites.add_node(node, x=x, y=y)
problem = tso.Problem(sites, start=0, robots=3, min_survival=0.8, risk_per_distance=0.1)
first = tso.solve(problem, time_limit=0.1)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(EXAMPLES, tmp_path_factory.mktemp("jupyter") / "examples") / "notebooks"


@pytest.fixture(scope="module")
def kernel(folder):
    """One kernel for all tests, since starting one is slow. With no kernels to look up, it is this Python."""
    manager = KernelManager(
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        client_class="jupyter_client.asynchronous.AsyncKernelClient",
    )
    manager.start_kernel(cwd=folder)
    yield manager
    manager.shutdown_kernel(now=True)


class Client(NotebookClient):
    """Also records each text that is displayed, which a later update overwrites in the notebook."""

    def __init__(self, notebook, kernel, on_text=lambda text: None):
        super().__init__(notebook, km=kernel, timeout=PATIENCE)
        self.texts, self.on_text = [], on_text

    def process_message(self, msg, cell, cell_index):
        if msg["msg_type"] in ("display_data", "update_display_data"):
            self.texts.append(msg["content"]["data"].get("text/plain", ""))
            self.on_text(self.texts[-1])
        return super().process_message(msg, cell, cell_index)

    def run(self):
        """Run all cells, with none of the names that earlier tests have left."""
        self.nb.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
        try:
            return self.execute().cells[1:]
        finally:
            self.kc.stop_channels()


def notebook_of(*sources):
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in sources])


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_bare_and_runs_with_pictures_and_no_warning(path, kernel):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    for cell in Client(notebook, kernel).run():
        outputs = cell.get("outputs", [])
        assert sum("image/png" in one.get("data", {}) for one in outputs) == (".plot(" in cell.source)
        assert [one.text for one in outputs if "Warning" in one.get("text", "")] == []


def test_a_long_solve_shows_one_line_of_progress_and_clears_it(kernel):
    client = Client(notebook_of(SETUP, "plan = tso.solve(problem, time_limit=2.5)"), kernel)
    _, cell = client.run()
    assert any("best value" in text and HINT in text for text in client.texts)
    assert [output.data for output in cell.outputs] == [{"text/plain": ""}]


def test_a_callback_takes_the_place_of_the_line(kernel):
    solve = "plan = tso.solve(problem, time_limit=1.5, callback=lambda progress: None)"
    assert Client(notebook_of(SETUP, solve), kernel).run()[1].outputs == []


def test_stopping_the_cell_keeps_the_best_plan(kernel):
    seen = []

    def stop_once_improving(text):
        if is_armed() and "Improving: best value" in text and not seen:
            seen.append(float(text.split("best value ")[1].split(". ")[0]))
            kernel.interrupt_kernel()

    def is_armed():
        return "armed" in client.texts

    solve = "display({'text/plain': 'armed'}, raw=True)\nplan = tso.solve(problem, time_limit=120)"
    report = "print(plan.interrupted, tso.evaluate(problem, plan).feasible, plan.value)"
    client = Client(notebook_of(SETUP, solve, report), kernel, stop_once_improving)
    _, stopped, reported = client.run()
    interrupted, feasible, value = reported.outputs[0].text.split()
    assert (interrupted, feasible) == ("True", "True")
    assert float(value) >= seen[0] * (1 - 1e-5) > 0  # the line shows six digits
    assert stopped.outputs[-1].data == {"text/plain": ""}
