"""Sliders that redraw one figure."""

import base64
import io
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import ipywidgets as widgets
from IPython.display import display
from matplotlib.figure import Figure

from nestlib.analysis.progress import STATIC
from nestlib.errors import InputError
from nestlib.plots.style import missing_letters, styled
from nestlib.workbook.prose import literal, say


@dataclass(frozen=True)
class Control:
    """A slider. It stretches to hold its opening value, and is whole if its step is."""

    label: str
    value: float
    low: float
    high: float
    step: float

    @property
    def ends(self) -> tuple[float, float]:
        return min(self.low, self.value), max(self.high, self.value)

    def slider(self) -> Any:
        whole = isinstance(self.step, int) and self.value % 1 == 0
        places = len(f"{self.step:g}".partition(".")[2])
        return (widgets.IntSlider if whole else widgets.FloatSlider)(
            value=self.value,
            min=self.ends[0],
            max=self.ends[1],
            step=self.step,
            description=self.label,
            readout_format=f".{places}f",
            continuous_update=False,
            style={"description_width": "21em"},
            layout={"width": "46em", "max_width": "98%"},
        )


class Explorer:
    """Shown in a notebook, it gives sliders; where nobody can move them, a still picture.

    `draw(axes, **values)` fills the panels and returns a sentence about them.
    """

    def __init__(
        self, controls: Mapping[str, Control], draw: Callable[..., str], *, panels: int = 2
    ) -> None:
        self.controls, self.draw = controls, draw
        self.values = {name: control.value for name, control in controls.items()}
        self.extras: list[Any] = []  # Further widgets, beside the reset button.
        with styled():
            self.figure = Figure(figsize=(7.6, 2.9))  # A fixed layout: no jumps, and a fast redraw.
            margins = {"left": 0.09, "right": 0.98, "bottom": 0.17, "top": 0.9}
            self.figure.subplots_adjust(**margins, wspace=0.15 * panels)
            self.axes = self.figure.subplots(1, panels)

    def render(self, **values: float) -> tuple[bytes | None, str]:
        """The picture and its sentence, or for an impossible setting the sentence alone."""
        with styled(), missing_letters():
            for ax in self.axes:
                ax.clear()
            try:
                sentence = self.draw(self.axes, **(self.values | values))
            except InputError as error:
                return None, f"That setting is not possible. {error}"
            picture = io.BytesIO()
            self.figure.savefig(picture, format="png", dpi=110, pil_kwargs={"compress_level": 3})
        return picture.getvalue(), sentence

    def widget(self) -> Any:
        sliders = {name: control.slider() for name, control in self.controls.items()}
        image = widgets.Image(format="png", layout={"width": "760px", "max_width": "100%"})
        text = widgets.HTML(layout={"min_height": "3.2em", "max_width": "760px"})
        reset = widgets.Button(description="Reset")
        resetting = False

        def redraw(_: Any = None) -> None:
            if resetting:
                return
            self.values = {name: slider.value for name, slider in sliders.items()}
            picture, sentence = self.render()
            text.value = f'<p class="nestlib-says" style="line-height:1.4">{literal(sentence)}</p>'
            image.layout.visibility = "visible" if picture else "hidden"  # Never a stale picture.
            image.value = picture or image.value

        def restore(_: Any) -> None:
            nonlocal resetting
            resetting = True
            for name, slider in sliders.items():
                slider.value = self.controls[name].value
            resetting = False
            redraw()

        for slider in sliders.values():
            slider.observe(redraw, "value")
        reset.on_click(restore)
        redraw()
        return widgets.VBox([*sliders.values(), widgets.HBox([reset, *self.extras]), image, text])

    def _ipython_display_(self) -> None:
        self.show(self.widget)

    def show(self, widget: Callable[[], Any]) -> None:
        picture, sentence = self.render()
        still = {"image/png": base64.b64encode(picture).decode()} if picture else {}
        about = {"image/png": {"alt": sentence, "width": 760}}
        # The still picture serves a viewer that has no kernel.
        live = {} if os.environ.get(STATIC) else widget()._repr_mimebundle_()
        display(live | still | {"text/plain": sentence}, metadata=about, raw=True)
        if os.environ.get(STATIC):
            say(literal(sentence), "*Run this notebook in JupyterLab to move the controls.*")
