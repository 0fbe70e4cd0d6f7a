"""Turns a screenshot into a figure, which is what a function in docs/pictures returns."""

import io

import matplotlib.image
from matplotlib.figure import Figure

DOTS_PER_INCH = 110
"""At which the pictures are saved. A figure of 7.5 inches is then a little wider than the text of a page."""


def as_figure(png: bytes) -> Figure:
    """Make a figure in which each pixel of the screenshot stays one pixel."""
    pixels = matplotlib.image.imread(io.BytesIO(png))
    figure = Figure(figsize=(pixels.shape[1] / DOTS_PER_INCH, pixels.shape[0] / DOTS_PER_INCH))
    figure.figimage(pixels)
    return figure
