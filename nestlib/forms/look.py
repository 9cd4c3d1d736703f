"""How the forms look. Colours are JupyterLab's own, so that they suit every theme."""

from nestlib.errors import InputError
from nestlib.notices import Wording
from nestlib.workbook.prose import literal, literal_lines

STYLE = """<style>
.nestlib-form h4 { margin: .8em 0 0 }
.nestlib-form .widget-html-content { line-height: 1.5; min-width: 0 }
.nestlib-form .widget-hbox { flex-wrap: wrap }
.nestlib-form .widget-hbox > .widget-html { align-self: center }
.nestlib-form .widget-dropdown > select { appearance: auto; background-image: none;
  padding-right: 0 }
.nestlib-form .jupyter-widget-Collapse-header { color: var(--jp-ui-font-color1) }
.nestlib-report .widget-hbox { column-gap: .3em }
.nestlib-help { color: var(--jp-ui-font-color2) }
.nestlib-headline { box-shadow: 0 2px 3px var(--jp-border-color0) }
.nestlib-problem, .nestlib-warning { color: var(--jp-ui-font-color1); margin: .2em 0;
  padding: .2em .6em; border-left: 4px solid var(--jp-error-color1) }
.nestlib-warning { border-color: var(--jp-warn-color1) }
.nestlib-form a { color: var(--jp-content-link-color); text-decoration: underline }
.nestlib-form a.jupyter-button { color: var(--jp-ui-font-color1); text-decoration: none }
.nestlib-form summary { cursor: pointer }
.nestlib-form iframe { width: 99%; height: 70vh; background: white;
  border: 1px solid var(--jp-border-color1) }
.nestlib-form.jupyter-widgets-disconnected,
.jp-OutputArea:has(.nestlib-form:not(.jupyter-widgets-disconnected)) .nestlib-still {
  display: none }
</style>"""
# It stands in for JupyterLab's "Error displaying widget: model not found".
WHEN_DEAD = """<p class="nestlib-still">SENTENCE</p><style>
.jp-OutputArea:has(.nestlib-still):not(:has(.nestlib-form)) .jupyter-widgets { display: none }
</style>"""


def problem(heading: str, text: object = "", kind: str = "problem") -> str:
    """Plain text as HTML that catches the eye. Its kind is "problem" or "warning"."""
    return f'<div class="nestlib-{kind}"><b>{literal(heading)}</b> {literal_lines(text)}</div>'


def reason(error: Exception, wording: Wording) -> str:
    if isinstance(error, InputError):
        return str(error.message.worded(wording))
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return str(error)
