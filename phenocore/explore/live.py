"""An explorer as ipywidgets, which computes on demand."""

from collections.abc import Callable, Iterable
from html import escape
from typing import Any

import ipywidgets as widgets

from .controls import Control
from .svg import Drawing


def widget(controls: list[Control], draw: Callable[[Iterable[int]], Drawing]) -> Any:
    """A box of the controls, then a row for time, then the picture."""
    style = {"description_width": "10em"}
    choices = []
    for control in controls:
        options = list(zip(control.texts, range(len(control.values)), strict=True))
        settings = {
            "options": options,
            "value": control.start,
            "description": control.label,
        }
        settings |= {"style": style, "layout": {"width": "34em", "max_width": "95%"}}
        if control.is_slider:
            choices.append(widgets.SelectionSlider(**settings, continuous_update=False))
        else:
            choices.append(widgets.Dropdown(**settings))
    time = widgets.IntSlider(max=0, description="time, t", readout=False, style=style)
    play, clock, picture = (
        widgets.Play(max=0, interval=250),
        widgets.Label(),
        widgets.HTML(),
    )
    row = widgets.HBox([time, clock, play])
    widgets.link((play, "value"), (time, "value"))
    drawing: Drawing | None = None

    def show(_: Any = None) -> None:
        if drawing is not None:
            frame = min(time.value, len(drawing.times) - 1)
            picture.value, clock.value = drawing.html(frame), drawing.times[frame]

    def compute(_: Any = None) -> None:
        nonlocal drawing
        try:
            drawing = draw([choice.value for choice in choices])
        except Exception as error:
            drawing, message = None, escape(f"{type(error).__name__}: {error}")
            picture.value = f'<p role="alert" style="color:#d33">{message}</p>'
        else:
            first, at_end = time.max == 0, time.value == time.max
            time.max = play.max = len(drawing.times) - 1
            time.value = drawing.opening if first else time.max if at_end else time.value
            show()
        row.layout.display = None if drawing and len(drawing.times) > 1 else "none"

    time.observe(show, "value")
    for choice in choices:
        choice.observe(compute, "value")
    compute()
    return widgets.VBox([*choices, row, picture])
