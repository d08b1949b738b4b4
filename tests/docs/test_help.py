"""What `help()` shows for each public name: its parameters, its result and an example that runs."""

import doctest
import inspect
import re
from unittest.mock import create_autospec

import pytest

import avsim
import avsim_viz

PUBLIC = {name: package for package in (avsim, avsim.rl, avsim_viz) for name in package.__all__}
del PUBLIC["rl"]  # A module, whose names stand in for it.
CALLED_BY_USERS = ["TrafficModel", "Vehicle"]  # The other classes are results and errors.
# These need a screen or minutes, so their examples only check the arguments of the call.
STAND_INS = {"demo", "reproduce", "watch"}


@pytest.mark.parametrize("name", [name for name in PUBLIC if name.islower()] + CALLED_BY_USERS)
def test_each_parameter_and_the_result_are_described(name):
    thing = getattr(PUBLIC[name], name)
    text = inspect.cleandoc(thing.__doc__)
    parameters = inspect.signature(thing.__init__ if inspect.isclass(thing) else thing).parameters
    arguments = re.search(r"^Args:\n(.*?)\n\n", text, re.MULTILINE | re.DOTALL)
    described = re.findall(r"^    \**(\w+): \S", arguments[1] if arguments else "", re.MULTILINE)
    assert set(described) == set(parameters) - {"self"}
    assert inspect.isclass(thing) or "\nReturns:\n" in text


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run_as_they_stand(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = getattr(PUBLIC[name], name)
    own, *members = doctest.DocTestFinder().find(thing, name, globs={})
    assert own.name == name and own.examples
    failures = []
    for test in (own, *members):
        for example in test.examples:
            if example.options.pop(doctest.SKIP, False):
                (slow,) = STAND_INS.intersection(re.findall(r"(\w+)\(", example.source))
                stand_in = create_autospec(getattr(PUBLIC[slow], slow))
                monkeypatch.setitem(vars(PUBLIC[slow]), slow, stand_in)
        runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
        runner.run(test, out=failures.append)
    assert not failures, "".join(failures)
