"""The public interface documents itself, and its examples run."""

import doctest
import inspect
import pydoc
import re
import typing

import attrs
import pytest

import grbm_sim
from grbm_sim.scenario.scenario import OPTIONS

PUBLIC = {name: getattr(grbm_sim, name) for name in grbm_sim.__all__ if name != "__version__"}


def public_members(kind):
    """Return the methods and properties that a class has from this package."""
    members = inspect.getmembers(kind, lambda m: inspect.isfunction(m) or isinstance(m, property))
    functions = {name: getattr(member, "fget", member) for name, member in members}
    return {n: f for n, f in functions.items() if n[0] != "_" and is_ours(f)}


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("grbm_sim.")


def fields_of(kind):
    return [f for f in attrs.fields(kind) if f.name[0] != "_"] if attrs.has(kind) else []


def result_classes():
    """Return the classes that public functions and methods return, and those in their fields."""
    found, waiting = {}, list(PUBLIC.values())
    while waiting:
        thing = waiting.pop()
        if arguments := typing.get_args(thing):
            waiting += arguments
        elif inspect.isfunction(thing):
            waiting.append(thing.__annotations__.get("return"))
        elif inspect.isclass(thing) and is_ours(thing) and thing not in found:
            found[thing] = None
            waiting += [*public_members(thing).values(), *(f.type for f in fields_of(thing))]
    return {kind.__name__: kind for kind in found if kind not in PUBLIC.values()}


RESULTS = result_classes()
EVERYTHING = RESULTS | PUBLIC


def entries(thing, *headings):
    """Return the names that a docstring describes under some headings."""
    pattern = rf"^(?:{'|'.join(headings)}):\n((?:    .*\n?)+)"
    sections = "".join(re.findall(pattern, inspect.getdoc(thing) or "", re.MULTILINE))
    return set(re.findall(r"^    \**(\w+): \S", sections, re.MULTILINE))


def parameters_of(thing):
    return {name for name in inspect.signature(thing).parameters if name != "self"}


def test_the_result_classes_are_found():
    assert {"Optimum", "Ratio", "Sweep", "Replayed", "Side", "Spread"} <= RESULTS.keys()


@pytest.mark.parametrize("name", EVERYTHING)
def test_the_examples_run(name):
    runner, report = doctest.DocTestRunner(verbose=False), []
    finder = doctest.DocTestFinder()
    for examples in finder.find(EVERYTHING[name], name, globs={"grbm_sim": grbm_sim}):
        runner.run(examples, out=report.append)
    assert not runner.failures, "".join(report)
    assert runner.tries or name not in PUBLIC, "it has no example"


@pytest.mark.parametrize("name", PUBLIC)
def test_each_parameter_and_result_is_described(name):
    thing = PUBLIC[name]
    if inspect.isfunction(thing):
        assert entries(thing, "Args") == parameters_of(thing)
        says_result = re.search(r"^(Returns|Yields):$", inspect.getdoc(thing), re.MULTILINE)
        assert says_result or thing.__annotations__["return"] is None
    elif not issubclass(thing, Exception) and thing is not grbm_sim.View:  # users make neither
        assert parameters_of(thing) <= entries(thing, "Args", "Attributes")


@pytest.mark.parametrize("name", EVERYTHING)
def test_each_field_is_described(name):
    if inspect.isclass(kind := EVERYTHING[name]):
        assert {field.name for field in fields_of(kind)} <= entries(kind, "Args", "Attributes")


def test_help_names_and_describes_every_option():
    text = pydoc.render_doc(grbm_sim.run, renderer=pydoc.plaintext)
    signature, _, description = text.partition("Args:")
    for option in OPTIONS:
        assert f" {option}: " in signature
        assert re.search(rf"^ +{option}: \w", description, re.MULTILINE)


@pytest.mark.parametrize("name", PUBLIC)
def test_no_signature_hides_its_options(name):
    if inspect.isfunction(thing := PUBLIC[name]) or not issubclass(thing, Exception):
        parameters = inspect.signature(thing).parameters.values()
        assert [p.name for p in parameters if p.kind is p.VAR_KEYWORD] == []


def test_a_function_lists_only_the_options_that_it_takes():
    assert parameters_of(grbm_sim.Station) & {"move_time", "rate", "column"} == {"move_time"}
    assert parameters_of(grbm_sim.ratio) & {"buffer", "move_time"} == {"buffer"}
    assert parameters_of(grbm_sim.fork) & {"buffer", "column"} == {"column"}
