"""The key `calibration`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from haapdr_jax.errors import InputError, UsageError
from haapdr_jax.io.read import read_recording
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.settings import INFER, ReadSettings

Calibrator = Callable[[Recording], Recording]


def load_calibrator(value: str | None, read: ReadSettings = INFER) -> Calibrator | None:
    """What to do to each recording once it is read. JAX is loaded only if there is something."""
    if value is None:
        return None
    from haapdr_jax.batch.cache import enable_compilation_cache
    from haapdr_jax.batch.calibration import calibrate_magnetometer, calibrated

    enable_compilation_cache()
    if value == "walk":
        return partial(calibrated, calibration=None)
    try:
        recording = read_recording(Path(value), read=read)
        return partial(calibrated, calibration=calibrate_magnetometer(recording))
    except InputError as error:
        raise UsageError(f"calibration= takes walk or a calibration recording. {error}") from error
