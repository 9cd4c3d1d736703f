"""What JupyterLab does to a notebook as it saves it."""

from typing import Any

WIDGET = "application/vnd.jupyter.widget-view+json"


def still(model: dict[str, Any], **_: Any) -> None:
    """Keep only an explorer's still picture. Sliders die with their kernel, and leave an error."""
    if model.get("type") == "notebook" and model.get("content"):
        for cell in model["content"].get("cells", []):
            for output in cell.get("outputs", []):
                if len(data := output.get("data", {})) > 1:
                    data.pop(WIDGET, None)
