"""A beginner's mistakes in an exercise get a sentence, in place of a traceback, and stop nothing.

`nestlib lab` loads this into each kernel, so that it works even if the first cell is skipped.
"""

import re
from typing import Any

from IPython.core.getipython import get_ipython
from IPython.display import HTML, display

from nestlib.errors import InputError, suggest

POWER = "In Python, a power is written **, as in 0.9 ** 3. The sign ^ does not mean a power."
FIRST_CELL = "Run the first cell, which has your name in it. Then run the other cells in order."
UNFINISHED = (
    "This cell did not finish. Fix it and run it again before you hand in, or you may lose the mark"
    " for its task and for any task that uses its result."
)
INTERRUPTED = (
    "This cell was interrupted, so the cells below it may not have run. Before you hand in, choose"
    " Run All Cells again, and wait until it ends."
)
FROM_FIRST_CELL = {"work", "given", "nestlib", "plt", "random", "student"}


def load_ipython_extension(shell: Any) -> None:
    shell.set_custom_exc((Exception,), _help)


def give_first_aid() -> None:
    """From now on in this notebook."""
    shell: Any = get_ipython()
    if shell and not hasattr(shell, "in_an_exercise"):
        shell.in_an_exercise = True
        shell.events.register("post_run_cell", _carry_on)
        load_ipython_extension(shell)


def _carry_on(result: Any) -> None:
    """Let Run All Cells go past a mistake, which would otherwise clear every later answer.

    The kernel drops the waiting cells if this result holds an error. New handouts have tags that
    prevent that, but copies from releases 0.1 to 0.3 do not.
    """
    if result is None or result.success:
        return
    if isinstance(result.error_in_exec, KeyboardInterrupt):
        _show(INTERRUPTED)
        return
    _show(UNFINISHED)
    result.error_before_exec = None
    result.error_in_exec = None


def _show(text: str) -> None:
    from nestlib.workbook.prose import literal_lines  # Late, so that a kernel starts quickly.

    style = "border-left: 4px solid #D55E00; padding-left: 0.7em"
    display(HTML(f'<p class="nestlib-help" style="{style}">{literal_lines(text)}</p>'))


def running_code() -> str:
    """The cell in hand, without its comments."""
    shell: Any = get_ipython()
    return re.sub("#.*", "", shell.history_manager.input_hist_raw[-1]) if shell else ""


def _help(shell: Any, kind: Any, error: Exception, traceback: Any, tb_offset: Any = None) -> None:
    code = running_code()
    if hasattr(shell, "in_an_exercise") or re.search(r"\bwork\.check\(|\bgiven\.", code):
        _show(advice(error, code, shell.user_ns))
    elif isinstance(error, SyntaxError):
        shell.showsyntaxerror()
    else:
        shell.showtraceback((kind, error, traceback), tb_offset=tb_offset)


def advice(error: Exception, code: str, names: dict[str, Any]) -> str:
    """What went wrong in this code, and what to do, for someone who hardly knows Python."""
    name, text = getattr(error, "name", None) or "", str(error)
    if isinstance(error, InputError | AssertionError) and text:
        return text
    if isinstance(error, NameError):
        if name in FROM_FIRST_CELL or "work" not in names:
            return FIRST_CELL
        if name in ("sqrt", "math", "np"):
            cure = "For a square root, write ** 0.5, as in (3 / 4) ** 0.5."
            return f"Python does not know {name} here. {cure}"
        if hasattr(names.get("given"), name):
            return (
                f'The names of your own numbers start with "given" and a dot. Write given.{name}.'
            )
        quotes = f'If {name} is your answer, put it in quotes: "{name}". Otherwise check'
        bare = re.search(rf"answer\s*=\s*{re.escape(name)}\s*$", code, re.MULTILINE)
        cure = f"{quotes if bare else 'Check'} its spelling, and run the cell that defines it."
        return f"Python does not know the name {name}. {cure}"
    if isinstance(error, AttributeError) and error.obj is names.get("given", ...):
        longer = [key for key in vars(error.obj) if key.startswith(name)]
        return f"There is no given.{name}. {suggest(name, longer or vars(error.obj))}"
    if isinstance(error, TypeError) and "^" in text:
        return POWER
    if "The truth value of" in text:  # NumPy and pandas both say this.
        return (
            "Python needs one number here, but it was given several (a list or a table)."
            " Choose one of them. For example, result[0] is the first number in a list named"
            " result, and result[1] is the second."
        )
    if "NoneType" in text:
        return (
            "A value that this cell needs is still None. Replace None with your answer, in this"
            " cell or in an earlier one. Then run that cell again."
        )
    if isinstance(error, SyntaxError):
        line = (error.text or "").strip()
        cure = "Check the brackets and quotes. Use * to multiply, and a point for decimals."
        if re.search("[\u2018-\u201f]", line):
            cure = 'Python does not accept curly quotes. Delete them, and type straight ones: ".'
        elif line.startswith("lambda"):
            cure = (
                "The word lambda has a special meaning in Python. Use another name, such as answer."
            )
        elif re.search(r"= *\d{4}-\d\d-\d\d", line):
            cure = "Put the date in quotes."
        elif isinstance(error, IndentationError):
            cure = (
                "The line starts with the wrong number of spaces. Align it with the lines near it."
            )
        return f"Python cannot read line {error.lineno}: {line}\n{cure}"
    cure = "Check the last thing that you changed."
    return f"Python stopped with {type(error).__name__}: {text}\n{cure}"
