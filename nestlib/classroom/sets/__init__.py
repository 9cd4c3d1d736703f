"""The exercise sets by name. Each has a notebook of that name in classroom/sources."""

from nestlib.classroom.exercise import Exercise, Numbers, Quiz, draw, same_name
from nestlib.classroom.first_aid import give_first_aid
from nestlib.classroom.sets import donovan, green, mayfield, records, reserve, species, white
from nestlib.classroom.task import Task
from nestlib.errors import InputError, suggest

SETS = {
    module.__name__.rpartition(".")[2]: module
    for module in (mayfield, green, donovan, white, records, species, reserve)
}
QUIZZES = {name: getattr(module, name) for name, module in SETS.items() if hasattr(module, name)}


def exercise(name: str, student: object, *, lab: bool = False) -> Exercise:
    """A set's numbers and checks for one student.

    Parameters
    ----------
    name
        mayfield, green, donovan, white, records, species or reserve.
    student
        A name or a number. It gives the same numbers whatever its case or spacing.
    lab
        The lab, whose tasks have letters, in place of the numbered quiz of release 0.1.

    Examples
    --------
    >>> exercise("mayfield", student=7, lab=True).check("A", "higher").right
    True
    """
    if name not in SETS:
        raise InputError(f"There is no exercise {name}. {suggest(name, SETS)}")
    give_first_aid()
    lab, seed = lab or name not in QUIZZES, f"{name}/{same_name(student)}"

    def quiz(seed: str) -> Quiz:
        if name not in QUIZZES:
            return Quiz([], Numbers(seed))
        return draw(seed, QUIZZES[name], lambda task: task.is_fair)

    def lab_tasks(numbers: Numbers) -> list[Task]:
        return list(SETS[name].lab(numbers, quiz(numbers.seed)))

    drawn = draw(f"lab/{seed}", lab_tasks, lambda task: task.is_sharp) if lab else quiz(seed)
    return Exercise(student, drawn, lab)
