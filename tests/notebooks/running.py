"""Running a chapter's code in this process, to reach its labs."""

import contextlib
import io

import ipywidgets
import nbformat

from epikit._bundled import TUTORIALS, chapter_names
from epikit.notebook.labs import Workbench

START, REFERENCE = "00-start-here", "99-reference"
LESSONS = [name for name in chapter_names() if name not in (START, REFERENCE)]


def read_chapter(name):
    return nbformat.read(TUTORIALS / f"{name}.ipynb", as_version=4)


def run_chapter(name, namespace=None):
    cells = [cell for cell in read_chapter(name).cells if cell.cell_type == "code"]
    return run_cells({cell.id: cell.source for cell in cells}, name, namespace)


def run_cells(sources, name, namespace=None):
    """Every lab and your-data panel, after all the cells have run as in Run All."""
    namespace, found = namespace or {"__name__": "__main__"}, {}
    for place, source in sources.items():
        source = source.replace("ek.your_data(", "_panel = ek.your_data(")
        with contextlib.redirect_stdout(io.StringIO()):
            exec(compile(source, f"{name}, cell {place}", "exec"), namespace)
        found |= {id(one): one for one in namespace.values() if isinstance(one, Workbench)}
    return list(found.values())


def extremes(control):
    """Each option of a control, or both ends of its range."""
    if isinstance(control, ipywidgets.Checkbox):
        return [False, True]
    if isinstance(control, ipywidgets.Text):
        return ["", "0"]
    if hasattr(control, "options"):
        values = list(control._options_values)
        if isinstance(control, ipywidgets.SelectMultiple):
            return [(), tuple(values), *((value,) for value in values)]
        return values
    ends = [control.min, control.max]
    if isinstance(control, ipywidgets.FloatLogSlider):
        return [control.base**end for end in ends]
    if isinstance(control.value, tuple):
        return [(ends[0], ends[0]), tuple(ends), (ends[1], ends[1])]
    return ends


def corner(lab, end):
    """Every control at its first (0) or last (-1) extreme."""
    return {name: extremes(control)[end] for name, control in lab.controls.items()}
