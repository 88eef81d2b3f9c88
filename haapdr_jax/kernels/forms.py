"""The choice between the form of a computation that suits a CPU and one that suits an accelerator.

A CPU is fastest in a loop over time, with the recordings of a batch in its vector lanes. On an
accelerator each trip of a loop launches kernels, so there the work must be parallel in time.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Literal, TypeVar

import jax

T = TypeVar("T")

Form = Literal["sequential", "parallel", "tuned"]
"""`tuned` is the sequential form with the hints that the CPU back end's options need."""

# JAX's caches tell its values apart, which they would not do for a context variable.
_form = jax.make_user_context(None)


def traced_as(form: Form | None) -> AbstractContextManager[None]:
    """Fixes the form of all that this thread traces within a `with` block.

    Args:
        form: The form, or None to leave the choice to the platform for which a program is lowered.

    Returns:
        The context manager.
    """
    context: AbstractContextManager[None] = _form(form)
    return context


def traced_for_this_machine() -> AbstractContextManager[None]:
    """Saves a machine without an accelerator from tracing both forms, which takes twice as long.

    Returns:
        A context manager, for a program that will run on JAX's default device.
    """
    return traced_as(_form.value or ("sequential" if jax.default_backend() == "cpu" else None))


def is_tuned() -> bool:
    """Tells whether the CPU back end is tracing.

    Returns:
        Whether the form is `tuned`.
    """
    return bool(_form.value == "tuned")


def by_platform(sequential: Callable[[], T], parallel: Callable[[], T]) -> T:
    """Computes a result in the form that suits the platform for which the program is lowered.

    Args:
        sequential: The form for a CPU.
        parallel: The form for any other platform. It gives arrays of the same shapes and types.

    Returns:
        The result of either.
    """
    if _form.value is not None:
        return parallel() if _form.value == "parallel" else sequential()
    result: T = jax.lax.platform_dependent(cpu=sequential, default=parallel)
    return result
