"""The tables of the docs that come from the code and the data: python -m tests.derived_tables

Each stands between `<!-- derived: NAME -->` and `<!-- end -->`, and is made by the function NAME.
"""

import ast
import inspect
import re
from pathlib import Path

import pandas as pd

import epikit as ek
from epikit._bundled import DATASETS, chapter_number
from tests.support import METHOD_PACKAGES, PAGES, ROOT

BLOCK = re.compile(r"(<!-- derived: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
# By chapter, how the ids start of rows whose data the authors invented or simulated.
INVENTED = {"02": r"s4\.", "05": r"(?:t2|t5|s4)\.", "16": "", "17": "", "21": r"t3\."}


def table(header, rows, numbers=0):
    rule = ["---"] * (len(header) - numbers) + ["---:"] * numbers
    cells = ([str(cell).replace("|", r"\|") for cell in row] for row in (header, rule, *rows))
    return "".join(f"| {' | '.join(row)} |\n" for row in cells)


def ledger_counts():
    rows = []
    for path in sorted((DATASETS / "published").glob("*.csv")):
        published = pd.read_csv(path, keep_default_na=False)
        basis, status = published["basis"], published["status"]
        invented = published["id"].str.match(INVENTED.get(chapter_number(path.stem), "$^"))
        real = (basis == "original") & ~invented
        kinds = [real, basis == "repaired", (basis == "original") & invented]
        kinds.append(~basis.isin(["original", "repaired"]))
        some = (real | kinds[1]).any()
        verdict = "yes" if real.mean() >= 0.8 else "in part" if some else "no"
        counts = [(kind & (status == "match")).sum() for kind in kinds]
        counts += [(status == one).sum() for one in ("close", "differs", "unavailable")]
        rows.append([path.stem, verdict, *(count or "" for count in counts)])
    matches = ["Match: real records", "repaired records", "invented examples", "other"]
    header = ["Chapter", "From real records?", *matches, "Close", "Differs", "Unavailable"]
    return table(header, rows, numbers=7)


def folders():
    rows = []
    for folder in sorted(path.parent for path in (ROOT / "epikit").glob("*/**/__init__.py")):
        about = ast.get_docstring(ast.parse((folder / "__init__.py").read_text(encoding="utf-8")))
        rows.append([f"`{folder.relative_to(ROOT).as_posix()}/`", about.splitlines()[0]])
    return table(["Folder", "Holds"], rows)


def functions():
    parts = []
    for package in METHOD_PACKAGES:
        members = [getattr(getattr(ek, package), name) for name in getattr(ek, package).__all__]
        found = sorted(filter(inspect.isfunction, members), key=lambda one: one.__module__)
        parts += [f"## ek.{package}\n", table(["Function", "Does", "Chapter"], map(entry, found))]
    return "\n".join(parts)


def entry(function):
    source = Path(inspect.getfile(inspect.unwrap(function))).relative_to(ROOT).as_posix()
    text = inspect.getdoc(function)
    chapters = re.findall(r"\b\d\d[a-z]?-[a-z-]+\b", text.split("Notes\n---")[-1].split("\n---")[0])
    links = ", ".join(f"[{chapter_number(name)}](../tutorials/{name}.ipynb)" for name in chapters)
    return f"[`{function.__name__}`](../{source})", " ".join(text.split("\n\n")[0].split()), links


def renewed(text):
    return BLOCK.sub(lambda found: f"{found[1]}{globals()[found[2]]()}{found[3]}", text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(renewed(page.read_text(encoding="utf-8")), encoding="utf-8")
