"""The colours of charts, which static and interactive plots share."""

from matplotlib import colormaps
from matplotlib.colors import to_hex

from stdb.reporting.charts import Chart

GREY = "#777777"
BAND_OPACITY = 0.2
# These are Okabe and Ito's colours without yellow, which is faint on white, plus wine red and grey.
DISTINCT_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
DISTINCT_COLOURS += ["#882255", "#999999"]


def colour_of(chart: Chart, index: int) -> str:
    """Return the colour with this index in a chart, as #rrggbb."""
    if chart.second_colours and (second_index := index - len(chart.colours)) >= 0:
        position = 0.9 * second_index / max(len(chart.second_colours) - 1, 1)
        return to_hex(colormaps["copper"](position))
    if chart.ordered and len(chart.colours) > 1:
        return to_hex(colormaps["viridis"](0.8 * index / (len(chart.colours) - 1)))
    return DISTINCT_COLOURS[index % len(DISTINCT_COLOURS)]
