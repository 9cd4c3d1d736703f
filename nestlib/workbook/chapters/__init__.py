"""Each notebook's labels, captions, sentences and scorecard names, so that its cells need none.

A notebook works a result out. Its chapter's `show_` method displays, saves and records it.
"""

import importlib.util

from nestlib.workbook.book import Book


def book_for(analysis: str) -> type[Book]:
    """The `Chapter` of the module that is named after the analysis, or else a plain `Book`."""
    name = f"{__name__}.{analysis}"
    return importlib.import_module(name).Chapter if importlib.util.find_spec(name) else Book
