"""What every committed chapter must hold, and proof that nbval notices a change."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from booktools.chapters import CITATION, ROOT, caption_of, chapters, read, solutions, tags
from booktools.refresh import execute, refresh

PICTURES = ("<Figure", "Explorer(", "Playground(")
each_chapter = pytest.mark.parametrize("path", chapters(), ids=lambda path: path.stem)


def prose(notebook):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def ran_in_order(notebook):
    """nbval passes a cell with no execution count unchecked, so that must not be committed."""
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    return counts == list(range(1, len(counts) + 1))


def draws(cell):
    texts = (output.get("data", {}).get("text/plain", "") for output in cell.get("outputs", []))
    return any(text.startswith(PICTURES) for text in texts)


def test_every_notebook_is_in_the_contents():
    assert set((ROOT / "book").glob("*.ipynb")) == set(chapters())


@each_chapter
def test_is_committed_executed_and_small(path):
    notebook, source = read(path), path.read_text("utf-8")
    assert ran_in_order(notebook), "run `make refresh`"
    assert not re.search("image/png|widget-state|widget-view", source), "run `make refresh`"
    assert not re.search(r'(?i)nbval[-_]|"stderr"', source)


@each_chapter
def test_has_an_explorer_and_a_caption_for_each_figure(path):
    cells = read(path).cells
    assert any("@viz.explorer" in cell.source for cell in cells)
    for cell, below in zip(cells, cells[1:], strict=False):
        caption = caption_of(below)
        assert draws(cell) == (caption is not None), cell.source[:80]
        assert caption is None or "$" not in caption.split(". ")[0]


@each_chapter
def test_each_figure_has_a_checked_number_in_its_section(path):
    """nbval compares no pictures, so a figure alone could go wrong unnoticed."""
    sections = [[]]
    for cell in read(path).cells:
        if cell.cell_type == "markdown" and re.search(r"(?m)^## ", cell.source):
            sections.append([])
        sections[-1].append(cell)
    for cells in sections:
        texts = [
            output.get("text") or output["data"]["text/plain"]
            for cell in cells
            for output in cell.get("outputs", [])
        ]
        numbers = [text for text in texts if not text.startswith(PICTURES)]
        for figure in filter(draws, cells):
            assert re.search(r"\d", "".join(numbers)), figure.source[:80]


@each_chapter
def test_shows_numbers_in_real_tables_and_folds_the_layout(path):
    notebook = read(path)
    in_solutions = {index for span in solutions(notebook) for index in span}
    for index, cell in enumerate(notebook.cells):
        for output in cell.get("outputs", []):
            text = output.get("text") or output["data"]["text/plain"]
            assert not re.search(r"(?<!=)\b(True|False)\b", text), cell.source[:80]
            assert "text" not in output or "--  --" not in text, "run `make refresh`"
        lays_out = cell.cell_type == "code" and ("viz.table(" in cell.source or draws(cell))
        if lays_out and index not in in_solutions:
            assert "hide-input" in tags(cell), cell.source[:80]


@each_chapter
def test_uses_only_what_jupyterlab_can_render(path):
    """JupyterLab sees one notebook at a time, and no bibliography."""
    text = prose(read(path))
    labels = set(re.findall(r"(?::label: |\$\$ \()([\w-]+)", text))
    for role, target in re.findall(r"\{([\w:]+)\}`([^`]+)`", text):
        assert role in ("eq", "prf:ref") and target in labels
    known = (ROOT / "book" / "references.bib").read_text("utf-8")
    assert all(f"{{{key}," in known for _, key in CITATION.findall(text))


def test_an_unexecuted_notebook_and_a_changed_number_are_both_caught(tmp_path):
    path, sanitiser = tmp_path / "chapter.ipynb", Path(__file__).parent / "nbval.cfg"
    code = "print(f'{1 / 3:.6f}')"
    nbformat.write(new_notebook(cells=[new_code_cell(code)]), path)
    assert not ran_in_order(read(path))
    refresh(path)
    assert ran_in_order(read(path))

    changed = tmp_path / "changed.ipynb"
    changed.write_text(path.read_text().replace("0.333333", "0.333334"))
    options = ["-p", "tests.conftest", "--nbval", "--nbval-sanitize-with", sanitiser]
    command = [sys.executable, "-m", "pytest", *options, path, changed]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert "1 failed, 1 passed" in report and "0.333334" in report


@pytest.mark.skipif(sys.platform == "win32", reason="Windows kernels have only TCP")
def test_kernels_under_test_do_not_compete_for_ports(tmp_path):
    code = (
        "from ipykernel.kernelapp import IPKernelApp\nprint(IPKernelApp.instance().transport)"
    )
    notebook = new_notebook(cells=[new_code_cell(code)])
    execute(notebook, tmp_path)
    assert notebook.cells[0].outputs[0].text == "ipc\n"
