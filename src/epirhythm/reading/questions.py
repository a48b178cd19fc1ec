"""Finding every open choice in a file, so that the user is asked once."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from epirhythm.core.errors import InputError
from epirhythm.reading.options import ChoiceError, as_conditions, as_names

T = TypeVar("T")
_MOST_CHOICES = 12


def with_answer(options: Mapping[str, Any], answer: Mapping[str, Any]) -> dict[str, Any]:
    """The options with those of an answer. Filters and strata add to the earlier ones."""
    joined = {**options, **answer}
    if "sum_over" in answer:
        joined["sum_over"] = [*as_names(options.get("sum_over", ())), *answer["sum_over"]]
    if "where" in answer:
        earlier = as_conditions(options.get("where", ()))
        joined["where"] = [*map("=".join, earlier), *answer["where"]]
    return joined


def asking_once(reader: Callable[[dict[str, Any]], T], options: Mapping[str, Any]) -> T:
    """What `reader` reads with these options, or one ChoiceError that holds all the choices.

    The later choices are found by reading on with the likeliest answer to each. The error's
    `example` is emptied unless those answers were seen to read the file.
    """
    choices: list[ChoiceError] = []
    while len(choices) <= _MOST_CHOICES:
        try:
            found = reader(dict(options))
        except ChoiceError as choice:
            if any(choice.cause == earlier.cause for earlier in choices):
                break
            # Without its traceback, which would keep this reading's tables in memory.
            choices.append(choice.with_traceback(None))
            options = with_answer(options, choice.answers[0].options)
        except InputError as error:
            if not choices:
                raise
            choices.append(ChoiceError(*error.args))
            break
        else:
            if not choices:
                return found
            choices[0].later = choices[1:]
            raise choices[0]
    choices[0].example, choices[0].later = {}, choices[1:]
    raise choices[0]
