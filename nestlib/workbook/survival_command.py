"""Names that copies of the notebooks of release 0.1 import from here."""

from nestlib.parameters.survival import analyse
from nestlib.workbook.estimates import headline
from nestlib.workbook.labels import headed

__all__ = ["analyse", "headed", "headline"]
