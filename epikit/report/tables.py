"""A table for a paper."""

from pathlib import Path

from epikit.core.display import table_text
from epikit.core.result import Result, result_class
from epikit.report.files import Sheet, as_html, save


@result_class
class Report(Result):
    """`table` holds text cells, with the rows' labels in its first column.

    Attributes
    ----------
    indented : tuple of bool
        Whether each row belongs under the heading above it.
    notes : tuple of str
        The lines under the table.
    """

    indented: tuple[bool, ...]
    notes: tuple[str, ...] = ()

    def save(self, path: str | Path, *, title: str | None = None, overwrite: bool = False) -> None:
        """Write a .docx, .xlsx, .html, .md or .tex file. The last needs LaTeX's booktabs package.

        It replaces a file that was saved here and has not been edited since, and any other only
        with `overwrite`.
        """
        save(self._sheet(title), Path(path), overwrite)

    def _sheet(self, title: str | None = None) -> Sheet:
        header, rows = list(map(str, self.table)), self.table.to_numpy().tolist()
        return Sheet(title or self.method, header, rows, list(self.indented), list(self.notes))

    def __repr__(self) -> str:
        shown = self.table.copy()
        labels = zip(shown.iloc[:, 0], self.indented, strict=True)
        shown.iloc[:, 0] = [f"  {label}" if indented else label for label, indented in labels]
        cautions = [f"Warning: {message}" for message in self.warnings]
        return "\n".join([self.method, table_text(shown, most=len(shown)), *self.notes, *cautions])

    def _repr_html_(self) -> str:
        return f'<div class="mathjax_ignore tex2jax_ignore">{as_html(self._sheet())}</div>'
