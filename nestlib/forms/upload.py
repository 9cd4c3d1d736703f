"""A button that uploads one file."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets

LARGE_UPLOADS = "NESTLIB_LARGE_UPLOADS"  # `nestlib lab` sets this, having raised the limit.
# A server drops a larger message without telling the kernel, so she must be told beforehand.
LIMIT = (
    "A file over 10 MB will not arrive. For such a file, start JupyterLab with the command"
    " <code>nestlib lab</code>."
)


class Upload:
    """It calls `receive(name, data)`, also when the same file comes again. `box` is its widget."""

    def __init__(
        self, label: str, receive: Callable[[str, bytes], None], endings: Sequence[str]
    ) -> None:
        self.label = label
        self.receive = receive
        self.endings = endings
        self.box = widgets.VBox()
        self._new_button()

    def _new_button(self) -> None:
        """A button that has been used keeps its file, and shows a count of files in its label."""
        self.button = widgets.FileUpload(accept=",".join(self.endings), description=self.label)
        self.button.layout.width = "17em"
        self.button.observe(self._uploaded, "value")
        self.box.children = [self.button]
        if not os.environ.get(LARGE_UPLOADS):
            note = widgets.HTML(LIMIT, layout={"width": "21em"}).add_class("nestlib-help")
            self.box.children = [self.button, note]

    def _uploaded(self, change: Any) -> None:
        self._new_button()
        for file in change.new:
            self.receive(file.name, bytes(file.content))
