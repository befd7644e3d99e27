"""Read a Vega-Lite spec as a renderer would, and tick off the marks that it should hold."""

import numpy as np
import pandas as pd

CHANNELS = ("x", "y", "x2", "y2", "series", "text", "shade")


def check(*examples, method="figure"):
    """Declare `function(result, *panels)` the check of each example's figure.

    An example is a function that makes a result. Keep it small enough to be drawn unthinned.
    """

    def declare(function):
        function.examples, function.method = examples, method
        return function

    return declare


def panels(spec, tables, data=None):
    """A Panel for each set of axes, in reading order."""
    data = spec.get("data", data)
    parts = spec.get("hconcat") or spec.get("vconcat")
    if parts is None:
        return [Panel(spec, tables, data)]
    return [panel for part in parts for panel in panels(part, tables, data)]


def kind_of(mark, encoding):
    if mark["type"] == "rule" and not {"x", "y"} <= set(encoding):
        return "reference"
    if mark["type"] == "text" and not {"x", "y"} <= set(encoding):
        return "caption"
    shape = mark.get("interpolate", "linear")
    return mark["type"] if shape == "linear" else f"{shape} {mark['type']}"


def encoded(encoding, table):
    """The values that reach each channel, found through the encoding's field names."""
    if table.empty:
        return table
    fields = {channel: e["field"] for channel, e in encoding.items() if channel != "tooltip"}
    if "color" in fields:
        graded = encoding["color"]["type"] == "quantitative"
        fields["shade" if graded else "series"] = fields["color"]
    return pd.DataFrame({name: table[fields[name]] for name in CHANNELS if name in fields})


def same(drawn, value):
    if isinstance(value, str):
        return drawn == value
    numbers = np.array([np.nan if isinstance(v, str) else v for v in drawn], dtype=float)
    return np.isclose(numbers, value, rtol=1e-9, atol=1e-12, equal_nan=True)


def words(values):
    return [str(value) for value in values]


class Panel:
    """The marks on one set of axes. A check must account for every one of them."""

    def __init__(self, spec, tables, data):
        self.title, self.axes, self.turned, found = spec.get("title"), {}, set(), {}
        for layer in spec["layer"]:
            assert "transform" not in layer, "this reader does not apply transforms"
            encoding = layer["encoding"]
            rows = encoded(encoding, pd.DataFrame(tables[layer.get("data", data)["name"]]))
            found.setdefault(kind_of(layer["mark"], encoding), []).append(rows)
            for channel in {"x", "y"} & set(encoding):
                self.axes.setdefault(channel, encoding[channel])
            if "series" in rows:
                assert set(rows["series"]) <= set(encoding["color"]["scale"]["domain"])
        found.pop("caption", None)
        self.left = {kind: pd.concat(rows, ignore_index=True) for kind, rows in found.items()}

    def scale(self, channel):
        return self.axes[channel].get("scale", {})

    def has(self, kind, **channels):
        """Tick off a mark for each row of `channels`. A channel not named must not be drawn."""
        given = {k: v if np.ndim(v) == 0 else list(v) for k, v in channels.items() if v is not None}
        wanted = pd.DataFrame(given if any(map(np.ndim, given.values())) else [given])
        assert len(wanted), "the example has nothing to draw"
        assert kind in self.left, f"there is no {kind}, only {list(self.left)}"
        drawn = self.left[kind]
        names = [name for name in CHANNELS if name in drawn or name in wanted]
        columns, free = drawn.reindex(columns=names), np.ones(len(drawn), dtype=bool)
        values = [columns[name].to_numpy() for name in names]
        for row in wanted.reindex(columns=names).itertuples(index=False):
            places = np.flatnonzero(free)
            for column, value in zip(values, row, strict=True):
                places = places[same(column[places], value)]
            assert len(places), f"no {kind} at {row} among\n{columns[free]}"
            free[places[0]] = False
        self.left[kind] = drawn[free]

    def take(self, kind):
        """Tick off and return the remaining marks of a kind, for a check of the caller's own."""
        rows = self.left.pop(kind)
        assert len(rows)
        return rows

    def lists(self, channel, labels):
        """The axis has these categories, from the top or from the left."""
        assert self.scale(channel)["domain"] == list(dict.fromkeys(words(labels)))

    def runs_backwards(self, *channels):
        self.turned = set(channels)

    def has_curve(self, x, table, series=None, shape=""):
        """A line through `estimate`, in a band from `lower` to `upper`."""
        self.has(f"{shape}line", x=x, y=table["estimate"], series=series)
        self.has(f"{shape}area", x=x, y=table["lower"], y2=table["upper"], series=series)

    def has_joined_points(self, **channels):
        self.has("line", **channels)
        self.has("point", **channels)

    def has_forest(self, table, labels=None, series=None, reference=None, log=False):
        """A dot and a line for each row. A limit that is off the axis is drawn at its edge."""
        labels = words(table.index if labels is None else labels)
        low, high = self.scale("x")["domain"]
        limits = table[["lower", "upper"]]
        on_scale = np.isfinite(limits) & ((limits > 0) | (not log))
        ends = limits.where(on_scale, limits.clip(low, high))
        self.has("point", x=table["estimate"], y=labels, series=series)
        self.has("rule", x=ends["lower"], x2=ends["upper"], y=labels, series=series)
        self.lists("y", labels)
        assert (self.scale("x").get("type") == "log") == log
        assert not ((ends < low) | (ends > high)).any(axis=None)
        if reference is not None:
            self.has("reference", x=reference)

    def has_histogram(self, samples, share=False):
        """Thirty bins over all the `samples`, a dict by series whose key is None if it is alone."""
        edges = np.histogram_bin_edges(np.concatenate(list(samples.values())), 30)
        for name, values in samples.items():
            heights = np.histogram(values, edges)[0] / (len(values) if share else 1)
            self.has("rect", x=edges[:-1], x2=edges[1:], y=heights, y2=0, series=name)
            if name is not None:
                self.has("step-after line", x=edges, y=[*heights, heights[-1]], series=name)

    def has_grid(self, table, text):
        """A heat map laid out as `table` is; `text(row, column, value)` labels each cell."""
        for row, values in table.iterrows():
            at = {"x": words(table.columns), "y": str(row)}
            self.has("rect", **at, shade=values)
            self.has("text", **at, text=[text(row, *cell) for cell in values.items()])
        self.lists("x", table.columns)
        self.lists("y", table.index)

    def finish(self):
        """Nothing else is drawn, and no axis runs backwards unless the check said that it does."""
        for kind, rows in self.left.items():
            assert rows.empty, f"these {kind} marks are not in the result:\n{rows}"
        for channel, axis in self.axes.items():
            scale = self.scale(channel)
            assert not {"reverse", "range"} & set(scale) and "sort" not in axis
            low, high = scale.get("domain", (0, 1)) if axis["type"] == "quantitative" else (0, 1)
            assert (low > high) == (channel in self.turned), f"{channel} runs from {low} to {high}"
