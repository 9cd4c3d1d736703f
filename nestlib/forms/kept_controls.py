"""Controls that are made once, and are given their values again each time that a form is drawn.

A control that was made anew would lose the focus, and a fold would close.
"""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets

UNSET = "choose…"
PROPOSAL = "proposal"
GRID = {"grid_template_columns": "repeat(auto-fill, minmax(19em, 1fr))"}
Action = Callable[[Any], object]  # What a control does with its new value.


class KeptControls(dict[str, Any]):
    """The controls of the latest drawing, by name."""

    def __init__(self) -> None:
        super().__init__()
        self._made: dict[tuple[type, str], Any] = {}
        self._actions: dict[str, Action] = {}
        self._drawing = False

    def widget(self, kind: type, name: str, action: Action | None = None, **traits: Any) -> Any:
        """The traits are set in their order. Only a change that she makes calls the action."""
        if action:
            self._actions[name] = action
        layout = traits.pop("layout", {})
        if (kind, name) not in self._made:
            self._made[kind, name] = kind(**traits)
            if action:
                self._watch(self._made[kind, name], name)
        control = self[name] = self._made[kind, name]
        self._drawing = True
        try:
            for owner, values in ((control, traits), (control.layout, layout)):
                for trait, value in values.items():
                    if getattr(owner, trait) != value:
                        setattr(owner, trait, value)
        finally:
            self._drawing = False
        return control

    def _watch(self, control: Any, name: str) -> None:
        def changed(change: Any) -> None:
            if not self._drawing:
                self._actions[name](change.new)

        if isinstance(control, widgets.Button):
            control.on_click(lambda _: self._actions[name](None))
        else:
            control.observe(changed, "value")

    def menu(
        self,
        name: str,
        choices: Sequence[tuple[str, str]],
        now: str | None,
        action: Action,
        label: str = "",
        proposed: bool = False,
    ) -> Any:
        """`now` is None for an open question."""
        options: list[tuple[str, str | None]] = list(choices)
        label = (label or name)[:90]
        border = "2px solid transparent"
        if now is None:
            options.insert(0, (UNSET, None))
            border = "2px solid #E69F00"
        elif now not in [value for _, value in choices]:
            options.append((now, now))
        if proposed and now is not None:
            label += f" ({PROPOSAL})"
            border = "2px dashed #0072B2"
        traits = {"options": tuple(options), "value": now, "description": label}
        return self.widget(widgets.Dropdown, name, action, layout={"border": border}, **traits)

    def tick(self, name: str, label: str, now: bool, action: Action) -> Any:
        traits = {"value": now, "description": label, "indent": False, "layout": {"width": "auto"}}
        return self.widget(widgets.Checkbox, name, action, **traits)

    def text(self, name: str, label: str, now: str, action: Action, hint: str = "") -> Any:
        """It acts when she presses Enter, or leaves the box."""
        traits = {"value": now, "description": label, "placeholder": hint}
        return self.widget(widgets.Text, name, action, continuous_update=False, **traits)

    def entry(self, name: str, label: str, hint: str) -> Any:
        """A box whose text a button will use."""
        layout = {"width": "34em"}
        return self.widget(widgets.Text, name, description=label, placeholder=hint, layout=layout)

    def button(self, name: str, label: str, action: Callable[[], object], style: str = "") -> Any:
        traits = {"description": label, "button_style": style}
        layout = {"width": "max-content", "flex": "none"}
        return self.widget(widgets.Button, name, lambda _: action(), layout=layout, **traits)

    def html(self, name: str, text: str) -> Any:
        return self.widget(widgets.HTML, name, value=text)

    def column(self, name: str, parts: Sequence[Any]) -> Any:
        return self.widget(widgets.VBox, name, children=tuple(parts))

    def row(self, name: str, parts: Sequence[Any]) -> Any:
        layout = {"flex_flow": "row wrap", "grid_gap": "0 1em"}
        return self.widget(widgets.Box, name, children=tuple(parts), layout=layout)

    def grid(self, title: str, parts: Sequence[Any], heading: bool = True) -> Any:
        """It is hidden while it is empty, so that the parts after it keep their places."""
        grid = self.widget(widgets.GridBox, f"grid {title}", children=tuple(parts), layout=GRID)
        if not heading:
            return grid
        both = (self.html(f"heading {title}", f"<b>{title}</b>"), grid)
        return self.widget(widgets.VBox, title, children=both, layout=_shown(bool(parts)))

    def folds(self, name: str, parts: dict[str, Any]) -> Any:
        traits: dict[str, Any] = {"children": tuple(parts.values()), "titles": tuple(parts)}
        return self.widget(widgets.Accordion, name, layout=_shown(bool(parts)), **traits)


def _shown(shown: bool) -> dict[str, str | None]:
    return {"display": None if shown else "none"}
