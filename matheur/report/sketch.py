"""A map's places in the pixels of an SVG."""

import math
from collections.abc import Sequence

import numpy as np

from matheur.report.layout import Layout, Points
from matheur.report.schedule import Row, Schedule

_KM_PER_DEGREE = 111.195


class Sketch:
    """Fits `points`, or else the whole plan, into `width` and at most `height`, with north up."""

    def __init__(
        self, layout: Layout, width: int, height: int, margin: int, points: Points | None = None
    ) -> None:
        points = layout.everything if points is None else points
        low, high = points.min(axis=0), points.max(axis=0)
        room = np.array([width, height]) - 2 * margin
        self._layout, self._centre = layout, (low + high) / 2
        self._unit = float(((high - low) / room).max()) or 1 / width
        self.width = width
        self.height = max(round((high - low)[1] / self._unit) + 2 * margin, round(0.6 * height))

    def spots(self, rows: Sequence[Row], moved: Points | None = None) -> list[tuple[Row, float, float]]:
        pixels = self._pixels(self._layout.points(rows) if moved is None else moved)
        return [(row, x, y) for row, (x, y) in zip(rows, pixels, strict=True)]

    def spread(self, rows: Sequence[Row], gap: float) -> Points:
        """The rows' points, nudged apart to about `gap` pixels so that a number fits on each."""
        # The offsets give places at the same address a direction in which to part.
        turns = np.arange(len(rows))
        offsets = 0.01 * np.column_stack([np.cos(turns), np.sin(turns)])
        pixels = (self._layout.points(rows) - self._centre) / self._unit + offsets
        reach = (np.array([self.width, self.height]) - gap) / 2
        for _ in range(30):
            apart = pixels[:, None] - pixels
            lengths = np.maximum(np.linalg.norm(apart, axis=2, keepdims=True), 1e-9)
            pixels += 0.4 * (apart / lengths * np.maximum(gap - lengths, 0)).sum(axis=1)
            pixels = np.clip(pixels, -reach, reach)
        return np.asarray(self._centre + pixels * self._unit)

    def lines(self, route: Schedule, moved: Points | None = None) -> list[tuple[str, str]]:
        """The style and the `points` of each polyline of a route."""
        strokes = self._layout.strokes(route, moved)
        return [(style, " ".join(f"{x:g},{y:g}" for x, y in self._pixels(path))) for style, path in strokes]

    def labels(self, gap: float) -> list[list[float]]:
        """Where each route's number goes, if routes are numbered."""
        return self._pixels(np.array(self._layout.labels(gap * self._unit)).reshape(-1, 2))

    def scale_bar(self, geographic: bool) -> tuple[float, str]:
        """The pixels and the label of a round length."""
        per_pixel = self._unit * (_KM_PER_DEGREE if geographic else 1)
        most = per_pixel * self.width / 6
        decade = 10.0 ** math.floor(math.log10(most))
        length = decade * max(step for step in (1, 2, 5) if step == 1 or step * decade <= most)
        return round(length / per_pixel, 1), f"{length:g}{' km' if geographic else ''}"

    def _pixels(self, points: Points) -> list[list[float]]:
        pixels = (points - self._centre) / self._unit * (1, -1) + (self.width / 2, self.height / 2)
        return np.round(pixels, 1).tolist()
