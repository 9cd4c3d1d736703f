"""A button that uploads one file.

A plain Jupyter server closes the connection when a message is over 10 MB, and tells the kernel
nothing. The browser then connects again, but that button never sends another file.
"""

import asyncio
import contextlib
import os
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets

from nestlib.forms.look import problem

LARGE_UPLOADS = "NESTLIB_LARGE_UPLOADS"  # `nestlib lab` sets this, having raised the limit.
LOST = (
    "If you were uploading a file over 10 MB, it has not arrived. For such a file, start"
    " JupyterLab with the command “nestlib lab”."
)


class _Note(widgets.HTML):
    """A browser that connects again asks every widget for its whole state."""

    reconnected: Callable[[], None] | None = None

    def get_state(self, key: Any = None, drop_defaults: bool = False) -> dict[str, Any]:
        if key is None and self.reconnected:
            with contextlib.suppress(RuntimeError):  # There is no kernel.
                asyncio.get_running_loop().call_later(1, self.reconnected)  # After that reply.
        return super().get_state(key, drop_defaults)


class Upload:
    """It calls `receive(name, data)`, also when the same file comes again. `box` is its widget."""

    def __init__(
        self, label: str, receive: Callable[[str, bytes], None], endings: Sequence[str]
    ) -> None:
        self.label = label
        self.receive = receive
        self.endings = endings
        self.note = _Note(layout={"width": "21em"}).add_class("nestlib-help")
        self.note.reconnected = self._reconnected
        self.box = widgets.VBox()
        self._new_button("Up to 10 MB.")

    def _new_button(self, about_the_limit: str) -> None:
        """A button that has been used keeps its file, and shows a count of files in its label."""
        self.button = widgets.FileUpload(accept=",".join(self.endings), description=self.label)
        self.button.layout.width = "17em"
        self.button.observe(self._uploaded, "value")
        self.note.value = about_the_limit
        limited = not os.environ.get(LARGE_UPLOADS)
        self.box.children = [self.button, self.note] if limited else [self.button]

    def _reconnected(self) -> None:
        self._new_button(problem("The page has reconnected.", LOST, "warning"))

    def _uploaded(self, change: Any) -> None:
        self._new_button("Up to 10 MB.")
        for file in change.new:
            self.receive(file.name, bytes(file.content))
        change.owner.close()  # Or its file would be sent to the page again at each reload.
