"""A figure as a notebook's output: drawn where the page can draw, and saved with a picture."""

import io
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epikit._front_end import front_end, recording
from epikit.charts.axes import Spec
from epikit.charts.theme import CONFIG, INK, PAPER, themed
from epikit.errors import DataError

# JupyterLab draws this version itself, with no network, and stores a PNG beside it.
VEGA_LITE = "application/vnd.vegalite.v5+json"
DRAWING = "application/vnd.epikit.drawing+json"
PICTURE_SCALE = 1.5
_MOST_CHARACTERS = 5_000_000

Output = tuple[dict[str, Any], dict[str, Any]]


@dataclass(frozen=True)
class Drawing:
    """A figure ready to send: its spec and each of its tables as JSON."""

    spec: str
    tables: dict[str, str]
    alt: str

    @classmethod
    def of(cls, figure: Any) -> "Drawing":
        """From a Figure or from any Altair chart."""
        if hasattr(figure, "to_dict"):
            return cls.of_spec(figure.to_dict(validate=False))
        spec, tables = figure.compile()
        rows = {
            name: t.to_json(orient="records", double_precision=12) for name, t in tables.items()
        }
        return cls(json.dumps(spec), rows, figure.alt)

    @classmethod
    def of_spec(cls, spec: Spec) -> "Drawing":
        """From a whole Vega-Lite spec, which gets the theme where it sets nothing itself."""
        own = {k: v for k, v in spec.get("config", {}).items() if v != PAPER.get(k)}
        config = themed(own, CONFIG)
        return cls(json.dumps({**spec, "config": config}), {}, spec.get("description", "A chart."))

    def payload(self) -> dict[str, Any]:
        return {"spec": self.spec, "tables": self.tables, "alt": self.alt}

    def whole_spec(self) -> Spec:
        """The spec with its tables inside it."""
        spec = json.loads(self.spec)
        datasets = {name: json.loads(rows) for name, rows in self.tables.items()}
        return {**spec, "datasets": {**spec.get("datasets", {}), **datasets}}

    def png_bundle(self) -> Output:
        """A picture made here. It costs half a second and 130 MB, so a browser's is preferred."""
        if os.environ.get("EPIKIT_PICTURES") == "0":  # the notebook tests compare no pictures
            return {}, {}
        import vl_convert

        spec = {**self.whole_spec(), "background": "white"}
        return picture_output(vl_convert.vegalite_to_png(spec, scale=PICTURE_SCALE), self.alt)

    def save(self, path: Path, dpi: int) -> None:
        import vl_convert

        kind = path.suffix.lower()
        if kind not in (".png", ".svg", ".pdf"):
            raise DataError(f"Name a file that ends in .png, .svg or .pdf, not {path.name!r}.")
        if not path.parent.is_dir():
            raise DataError(f"There is no folder {path.parent}.")
        # Some programs that open SVG do not know currentColor.
        svg = vl_convert.vegalite_to_svg({**self.whole_spec(), "background": "white"})
        svg = svg.replace(f'="{INK}"', '="black"')
        if kind == ".png":
            path.write_bytes(vl_convert.svg_to_png(svg, ppi=dpi))
        else:
            path.write_bytes(vl_convert.svg_to_pdf(svg) if kind == ".pdf" else svg.encode())

    def mimebundle(self) -> Output:
        """The output of a cell that ends in a figure."""
        text, page = {"text/plain": f"Figure: {self.alt}"}, front_end()
        if page == "voila":
            from epikit.charts.widget import FigureWidget, view_of

            return {**view_of(FigureWidget(drawing=self.payload())), **text}, {}
        size = len(self.spec) + sum(map(len, self.tables.values()))
        if page == "jupyterlab" and size <= _MOST_CHARACTERS:
            spec = {**self.whole_spec(), "description": self.alt}
            actions = {"export": True, "source": False, "compiled": False, "editor": False}
            options = {"embed_options": {"renderer": "svg", "actions": actions}}
            return {VEGA_LITE: spec, **text}, {VEGA_LITE: options}
        data, metadata = self.png_bundle()
        if recording() and size <= _MOST_CHARACTERS:
            data[DRAWING] = self.payload()
        return {**data, **text}, metadata


def picture_output(png: bytes, alt: str) -> Output:
    """Output and metadata for a compact PNG, which even an untrusted notebook shows."""
    from PIL import Image

    image = Image.open(io.BytesIO(png), formats=["png"]).convert("RGB")
    compact = io.BytesIO()
    image.quantize(128, Image.Quantize.FASTOCTREE).save(compact, "png", optimize=True)
    metadata = {"width": round(image.width / PICTURE_SCALE), "alt": alt}
    return {"image/png": compact.getvalue()}, {"image/png": metadata}
