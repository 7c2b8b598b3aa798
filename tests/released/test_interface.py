"""A program that was written against a release keeps working."""

import importlib
import inspect
import tomllib
from pathlib import Path

import pytest

import algorithms
from benchmarks.cli import build_app
from datasets import catalog

RELEASED = tomllib.loads(Path(__file__).with_name("interface.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize("module", RELEASED["modules"])
def test_released_names_take_their_arguments_and_need_no_new_ones(module):
    for name, text in RELEASED["modules"][module].items():
        found, released = getattr(importlib.import_module(module), name), text.split()
        if not released:
            continue
        arguments = inspect.signature(found).parameters
        assert set(released) <= set(arguments), name
        positional = [a.name for a in arguments.values() if a.kind <= a.POSITIONAL_OR_KEYWORD]
        kept = [argument for argument in released if argument in positional]
        assert positional[: len(kept)] == kept, name
        added = [a for a in arguments.values() if a.name not in released and a.default is a.empty]
        assert all(a.kind in (a.VAR_KEYWORD, a.VAR_POSITIONAL) for a in added), name


@pytest.mark.parametrize("name", RELEASED["parameters"])
def test_released_algorithms_take_their_parameters(name):
    declared = algorithms.available()[name].parameters
    values = {key: declared[key].default for key in RELEASED["parameters"][name].split()}
    estimator = algorithms.create(name, **values)
    assert {key: getattr(estimator, key) for key in values} == values


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_released_commands_take_their_flags(command):
    def flags(app):
        own = {name for a in app.assemble_argument_collection() for name in a.names} if app.default_command else set()
        return own.union(*(flags(app[name]) for name in app if not name.startswith("-")))

    assert set(RELEASED["flags"][command].split()) <= flags(build_app()[command])


def test_released_data_sets_are_in_the_catalog():
    assert set(RELEASED["datasets"].split()) <= set(catalog.entries())


def test_released_tracks_systems_and_motions_keep_their_places():
    assert algorithms.TRACKS[:4] == ("gps", "echo", "ftm", "ctoa")
    assert algorithms.SYSTEMS[:4] == "GECJ"
    assert algorithms.MOTIONS[:4] == ("static", "walk", "drive", "unknown")
