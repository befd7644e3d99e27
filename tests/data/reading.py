"""Reading a file's content from memory, with or without the warnings."""

import io

import epikit as ek
from epikit.errors import collect_warnings


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return ek.read_table(io.BytesIO(content), **options)


def read_warned(content, **options):
    """The table, and its warnings as one text."""
    with collect_warnings() as cautions:
        return read(content, **options), " ".join(cautions)


def wonder(groups, delimiter="\t"):
    """An invented export in CDC WONDER's layout: `groups` maps a name to deaths and population."""
    rows = ['"Notes"|"Region"|"Region Code"|Deaths|Population|Crude Rate']
    for code, (name, (deaths, people)) in enumerate(groups.items(), start=1):
        rate = "Unreliable" if deaths == "Suppressed" or deaths < 20 else 1e5 * deaths / people
        rows.append(f'|"{name}"|"{code:02}"|{deaths}|{people}|{rate}')
    known = [pair for pair in groups.values() if pair[0] != "Suppressed"]
    rows.append('"Total"|||{}|{}|1.0'.format(*map(sum, zip(*known, strict=True))))
    notes = ['"---"', '"Dataset: Invented deaths, 1999-2020"', *['"Show Totals: True"'] * 40]
    return "\r\n".join([*rows, *notes]).replace("|", delimiter)
