"""What a type checker is told about the public functions is what they do."""

import inspect
from typing import Any, get_args, get_overloads

import pytest

import fsjax
from fsjax_kernels.model.objectives import PUBLIC_OBJECTIVES
from fsjax_search.bounds.table import BOUNDS
from fsjax_search.methods import METHODS


def test_the_literal_names_are_those_of_the_tables():
    assert set(get_args(fsjax.ObjectiveName)) == set(PUBLIC_OBJECTIVES)
    assert set(get_args(fsjax.MethodName)) == set(METHODS)
    assert set(get_args(fsjax.BoundName)) == {"auto"} | {bound.rule.name for bound in BOUNDS}


def test_every_public_function_says_what_it_returns():
    functions = [each for name in fsjax.__all__ if inspect.isfunction(each := getattr(fsjax, name))]
    vague = Any, inspect.Signature.empty
    assert functions and [each for each in functions if inspect.signature(each).return_annotation in vague] == []


@pytest.mark.parametrize("name", ["evaluate", "generate", "lower_bound"])
def test_an_overload_has_the_arguments_and_defaults_of_its_function(name):
    function = getattr(fsjax, name)
    actual, overloads = inspect.signature(function).parameters, get_overloads(function)
    assert overloads
    for overload in overloads:
        declared = inspect.signature(overload).parameters
        assert list(declared) == list(actual)
        assert all(each.default in (each.empty, actual[key].default) for key, each in declared.items())
