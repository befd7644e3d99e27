"""From a figure to an Altair chart, and drawing Altair charts with no network."""

from typing import Any

import altair as alt
import pandas as pd

from epikit.charts.axes import Spec
from epikit.charts.theme import CONFIG, PAPER, themed


class _Themed:
    """Adds the theme only as a chart is written out: Altair will not combine one that holds it."""

    def to_dict(self, *arguments: Any, **options: Any) -> Any:
        spec = super().to_dict(*arguments, **options)  # type: ignore[misc]
        if (options.get("context") or {}).get("top_level", True):
            spec["config"] = themed(spec.get("config", {}), CONFIG | PAPER)
        return spec


class _Layers(_Themed, alt.LayerChart):
    pass


class _Row(_Themed, alt.HConcatChart):
    pass


class _Column(_Themed, alt.VConcatChart):
    pass


def to_altair(spec: Spec, tables: dict[str, pd.DataFrame], description: str) -> Any:
    """Build the Altair chart that a spec and its tables describe."""
    _draw_offline()
    chart = _build(spec, tables).properties(description=description)
    kinds = {alt.LayerChart: _Layers, alt.HConcatChart: _Row, alt.VConcatChart: _Column}
    object.__setattr__(chart, "__class__", kinds[type(chart)])
    return chart


def _build(spec: Spec, tables: dict[str, pd.DataFrame]) -> Any:
    if "mark" in spec:
        table = tables[spec["data"]["name"]]
        # Inline values are exempt from Altair's limit of 5,000 rows.
        rows = table.astype(object).where(table.notna(), None).to_dict("records")
        data = table if len(table) <= 5_000 else {"values": rows}
        return alt.Chart(data, mark=spec["mark"], encoding=alt.FacetedEncoding(**spec["encoding"]))
    kind = next(key for key in ("layer", "hconcat", "vconcat") if key in spec)
    options = {key: spec[key] for key in ("title", "width", "height", "resolve") if key in spec}
    return getattr(alt, kind)(*(_build(part, tables) for part in spec[kind]), **options)


def _draw_offline() -> None:
    """Replace Altair's default renderer, which needs a CDN. A user's own choice is left alone."""
    if alt.renderers.active == "default":
        alt.renderers.register("epikit", _render)
        alt.renderers.enable("epikit")


def _render(spec: Spec, **_: Any) -> Any:
    from epikit.charts.drawing import Drawing

    return Drawing.of_spec(spec).mimebundle()
