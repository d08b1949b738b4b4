"""The two ways in which avsim fails."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A scenario, file or argument is wrong. The message names the place and the remedy.

    >>> import avsim
    >>> try:
    ...     avsim.load_scenario("ring", {"controller.fricton": 1})
    ... except avsim.InputError as error:
    ...     print(error)
    ring: controller.fricton: unknown key. Did you mean 'friction'?
    """


class RunError(RuntimeError):
    """Valid work could not be finished. The message gives the time, the cause and what to try.

    A collision is a result and raises nothing, but a model cannot step on after one:

    >>> import avsim
    >>> model = avsim.TrafficModel("braking", overrides={"imperfections.delay": "0.6 s"})
    >>> model.run_model()
    >>> try:
    ...     model.step()
    ... except avsim.RunError as error:
    ...     print(error)  # doctest: +ELLIPSIS
    A collision ended the run at 21.4... s. Step only while model.running.
    """


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the choice nearest to a misspelt `word`, or lists them all."""
    options = list(choices)
    nearest = get_close_matches(word.lower(), options, n=1, cutoff=0.6)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(options)}."
