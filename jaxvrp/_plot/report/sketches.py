"""This module fits points into a drawing, in SVG coordinates."""

from typing import Self

import numpy as np

WIDTH = 1000


class Frame:
    """A frame centres some points in a drawing, as large as `margin` allows, with y upwards."""

    def __init__(self, points: np.ndarray, width: int, height: int, margin: float) -> None:
        low, high = points.min(axis=0), points.max(axis=0)
        self.width, self.height, self.centre = width, height, (low + high) / 2
        self.scale = 1 / (
            float(((high - low) / np.subtract([width, height], 2 * margin)).max()) or 1
        )

    @classmethod
    def fitting(cls, points: np.ndarray, tallest: int) -> Self:
        """Return a frame of the full width, which is only as tall as the points need."""
        margin = 4
        scale = cls(points, WIDTH, tallest, margin).scale
        return cls(points, WIDTH, round(np.ptp(points[:, 1]) * scale) + 2 * margin + 1, margin)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return (points - self.centre) * (self.scale, -self.scale) + (
            self.width / 2,
            self.height / 2,
        )

    def outline(self, points: np.ndarray) -> str:
        """Return points as SVG writes them, to the nearest unit and without repeats."""
        pairs = self(points).round().astype(int)
        is_new = np.append(True, (pairs[1:] != pairs[:-1]).any(axis=1))
        return " ".join(map(str, pairs[is_new].ravel().tolist()))
