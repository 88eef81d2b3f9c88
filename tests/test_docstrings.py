"""Every public name explains its arguments and its result, and has an example that runs."""

import dataclasses
import doctest
import enum
import inspect
import pkgutil
import re
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec

import pytest

from haapdr_jax import kernels

PACKAGES = ("haapdr_jax", *(f"haapdr_jax.{n}" for n in ("kernels", "live", "simulate", "stages")))


def exported():
    """The functions and classes in each `__all__`. One with several names comes once."""
    found = {}
    for package in map(import_module, filter(find_spec, PACKAGES)):
        for name in package.__all__:
            value = getattr(package, name)
            if has_own_docstring(value):
                found.setdefault(value, f"{package.__name__}.{name}")
    return found


def has_own_docstring(value):
    """Constants and type aliases cannot have one."""
    return callable(value) and getattr(value, "__module__", "").startswith("haapdr_jax.")


def internal_kernels():
    found = {}
    for entry in pkgutil.iter_modules(kernels.__path__, f"{kernels.__name__}."):
        for name, value in vars(import_module(entry.name)).items():
            if name[0] != "_" and has_own_docstring(value) and value.__module__ == entry.name:
                found[value] = f"{entry.name}.{name}"
    return found


def each_of(names):
    return pytest.mark.parametrize("value", list(names), ids=list(names.values()))


def section(value, title):
    """The indented text under a heading such as `Args:`, or an empty string."""
    found = re.search(
        rf"^{title}:\n((?: .*\n|\n)+)", inspect.cleandoc(value.__doc__ or "") + "\n", re.M
    )
    return inspect.cleandoc("\n" + found[1]) if found else ""


def explained(value, *titles):
    text = "\n".join(section(value, title) for title in titles)
    return set(re.findall(r"^\**(\w+):\s+\S", text, re.M))


def arguments(value):
    if inspect.isclass(value):
        if issubclass(value, enum.Enum):
            return set(value.__members__)
        takes_own = inspect.isfunction(vars(value).get("__init__"))
        is_record = dataclasses.is_dataclass(value) or hasattr(value, "_fields")
        # An exception or a protocol has the constructor of a built-in type.
        if not (takes_own or is_record) or getattr(value, "_is_protocol", False):
            return set()
    return {name for name in inspect.signature(value).parameters if name[0] != "_"}


EXPORTED = exported()


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_package_is_checked(package):
    module = import_module(package)
    assert any(getattr(module, name) in list(EXPORTED) for name in module.__all__)


@each_of(internal_kernels() | EXPORTED)
def test_a_docstring_explains_the_arguments_and_the_result(value):
    summary = inspect.cleandoc(value.__doc__ or "").partition("\n\n")[0]
    assert summary.endswith("."), "It must begin with a sentence."
    if inspect.isclass(value):
        assert arguments(value) <= explained(value, "Args", "Attributes")
    else:
        assert arguments(value) == explained(value, "Args")
        returns = inspect.signature(value).return_annotation not in (None, "None")
        assert bool(section(value, "Returns")) == returns


@each_of(EXPORTED)
def test_the_examples_run(value, tmp_path, monkeypatch):
    assert ">>>" in section(value, "Examples")
    # The finder adds the examples of a class's methods.
    found = doctest.DocTestFinder().find(value, EXPORTED[value], globs={})
    runner, report = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS), []
    for number, examples in enumerate(found):
        (folder := tmp_path / str(number)).mkdir()
        monkeypatch.chdir(folder)
        runner.run(examples, out=report.append)
    assert runner.tries
    assert not runner.failures, "".join(report)


def test_no_exported_kernel_hides_a_submodule():
    submodules = {entry.name for entry in pkgutil.iter_modules(kernels.__path__)}
    assert not submodules & set(kernels.__all__)


def test_importing_the_kernels_does_not_start_jax():
    # JAX refuses to change the number of devices once it has started.
    code = "import jax, haapdr_jax.kernels; jax.config.update('jax_num_cpu_devices', 3)"
    subprocess.run(
        [sys.executable, "-c", f"{code}; assert jax.device_count('cpu') == 3"], check=True
    )
