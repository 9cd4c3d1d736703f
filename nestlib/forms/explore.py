"""The explorer or form that belongs to a notebook."""

from typing import Any

from nestlib.errors import InputError
from nestlib.forms import paper_explorers
from nestlib.forms.plan_explorer import explore_plan
from nestlib.forms.records_form import RecordsForm
from nestlib.forms.species_explorer import SpeciesExplorer
from nestlib.forms.species_form import SpeciesForm
from nestlib.workbook.book import Book


def explore(book: Book, *, choose: bool = False) -> Any:
    """Sliders that open on a notebook's inputs, or for nest records a form that reads them.

    Parameters
    ----------
    book
        What `Inputs.open` returned.
    choose
        For a species: also offer the workbook's other species files, and a button for the report.

    Examples
    --------
    >>> from nestlib import Inputs
    >>> cell = {"parameter_file": "../params/green_1977.yaml"}
    >>> list(explore(Inputs("green_1977", cell).open(quietly=True)).controls)
    ['young_risk', 'adult_risk', 'young_nests']
    """
    study = book.inputs
    match book.file.analysis:
        case "mayfield_1961":
            return paper_explorers.explore_mayfield(study)
        case "green_1977":
            return paper_explorers.explore_green(study)
        case "donovan_2008":
            return paper_explorers.explore_donovan(next(iter(study.models().values())))
        case "white_2023":
            return paper_explorers.explore_white(study.variants(study.main_key)["empirical"])
        case "study_plan":
            return explore_plan(study)
        case "survival":
            return RecordsForm(book.file)
        case "species":
            return SpeciesForm(book.file) if choose else SpeciesExplorer(book.file, species=study)
    raise InputError(f"The analysis {book.file.analysis} has no explorer.")
