"""A chapter's words: how many a sitting asks for, and where each number in them comes from.

`python -m tests.notebooks.prose NN` prints both.
"""

import itertools
import re
import sys

from epikit._bundled import find_chapter
from epikit.notebook.labs import Lab
from tests.notebooks.running import read_chapter, run_chapter

MORE = "## For those who want more"
SITTING = r"^## Sitting \d of \d"
NUMBER = re.compile(r"(?<![\w.])(\d{1,3}(?:,\d{3})+|\d+)(\.\d+)?(e[-+]?\d+)?(%?)")
# A number that no output shows is declared in its cell, as <!-- by hand: 0.37 --> if it is
# arithmetic on numbers that are shown, or as <!-- source: 1,794 --> if it is quoted.
DECLARED = re.compile(r"<!-- (?:by hand|source): (.*?)-->", re.DOTALL)
FAMILIAR = {"0.5", "0.05", "0.025", "0.01", "1.96", "2.5%", "97.5%", "1%", "5%", "50%", "90%"}
FAMILIAR |= {"95%", "99%", "100%", "0%", "100", "1,000", "10,000", "100,000"}


def markdown(notebook):
    return [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]


def sittings(notebook):
    """The words on the main path, for each sitting. Formulas and listings are not words."""
    text = "\n".join(markdown(notebook)).split(MORE)[0]
    text = re.sub(r"```.*?```|\$\$.*?\$\$|<!--.*?-->|\]\([^)]*\)", " ", text, flags=re.DOTALL)
    opening, *marked = re.split(SITTING, text, flags=re.MULTILINE)
    parts = [opening + marked[0], *marked[1:]] if marked else [opening]
    return [len(re.findall(r"\S*\w\S*", part)) for part in parts]


def readings(lab):
    """What a lab says as it opens, at each guess's answer and at each setting that is quoted."""
    opening = lab.settings
    for settings in [{}, *(guess.when for guess in lab.guesses), *lab.mentioned]:
        yield str(settings)
        shown = lab(**opening | dict(settings))
        yield shown.reading() if callable(shown.reading) else shown.reading


def shown_numbers(notebook, panels):
    texts = [reading for lab in panels if isinstance(lab, Lab) for reading in readings(lab)]
    for cell in notebook.cells:
        if cell.cell_type == "code":
            texts.append(re.sub(r"(?<=\d)_(?=\d)", "", cell.source))
            for output in cell.outputs:
                data = output.get("data", {})
                page = re.sub(
                    r"<style.*?</style>|<[^>]*>", " ", data.get("text/html", ""), flags=re.S
                )
                texts += [output.get("text", ""), page or data.get("text/plain", "")]
    return {value(found) for text in texts for found in NUMBER.finditer(text)}


def value(found):
    number = float(found[1].replace(",", "") + (found[2] or "") + (found[3] or ""))
    return number / 100 if found[4] else number


def unsupported(notebook, panels):
    """The numbers in the prose that round nothing shown, each with the words before it.

    Whole numbers under 100 and years are let through: nearly any would match by chance.
    """
    shown = shown_numbers(notebook, panels)
    for source in markdown(notebook):
        declared = {m[0] for text in DECLARED.findall(source) for m in NUMBER.finditer(text)}
        text = re.sub(r"```.*?```|<!--.*?-->|\]\([^)]*\)|`[^`]*`", " ", source, flags=re.DOTALL)
        text = re.sub(r"^\*\*Sources?:.*", "", text, flags=re.MULTILINE)
        for found in NUMBER.finditer(text):
            plain = not (found[2] or found[4]) and re.fullmatch(r"\d\d?|1[89]\d\d|20\d\d", found[0])
            if plain or found[0] in FAMILIAR | declared:
                continue
            printed = value(found) * (100 if found[4] else 1)
            slack = 0.5 * 10.0 ** -len((found[2] or ".")[1:]) * (1 + 1e-9)
            pairs = itertools.product(shown, (1, 100))  # a share may be told as points
            if not any(abs(number * scale - printed) <= slack for number, scale in pairs):
                yield " ".join(text[max(0, found.start() - 40) : found.end()].split())


if __name__ == "__main__":
    for name in map(find_chapter, sys.argv[1:]):
        notebook = read_chapter(name)
        print(f"{name}: words in each sitting {sittings(notebook)}")
        for place in unsupported(notebook, run_chapter(name)):
            print(f"  nothing shows: ...{place}")
