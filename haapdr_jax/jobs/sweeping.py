"""On an accelerator, one job of a sweep also tracks for those that differ only in numbers."""

from collections.abc import Callable, Hashable, Sequence
from pathlib import Path

from haapdr_jax.errors import InputError
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.results.track import Track
from haapdr_jax.io.sets.file_states import input_files
from haapdr_jax.pipeline.config import Pipeline, numbers_of

MOST_VALUES = 16
MOST_KEPT_BYTES = 1_000_000_000

# Of a track, for each sample of its recording.
_BYTES, _BYTES_WITH_ATTITUDE = 5, 45

Result = Track | InputError


class NumberSweep:
    """The pipelines of jobs that run in this order, and have all else in common."""

    def __init__(self, pipelines: Sequence[Pipeline]) -> None:
        self._pipelines = list(pipelines)
        groups = -(-len(pipelines) // MOST_VALUES)
        # All groups have one width and the same keys, and so one program.
        self._width = -(-len(pipelines) // groups)
        self._kept: dict[tuple[int, Hashable], tuple[Result, int]] = {}

    def track(
        self,
        recordings: Sequence[Recording],
        pipeline: Pipeline,
        alone: Callable[[Sequence[Recording]], Sequence[Result]],
        attitude: bool,
        on_done: Callable[[int], None],
    ) -> list[Result]:
        """The results of one job. `alone` tracks for it only, and tells `on_done` itself."""
        job = self._pipelines.index(pipeline)
        # A job that was resumed did not ask for all that was kept for it.
        self._kept = {key: kept for key, kept in self._kept.items() if key[0] >= job}
        keys = [(job, _identity(recording)) for recording in recordings]
        new = [each for each, key in zip(recordings, keys, strict=True) if key not in self._kept]
        self._track_ahead(new, job, attitude)
        found = {at: self._kept.pop(key)[0] for at, key in enumerate(keys) if key in self._kept}
        on_done(len(found))
        if rest := [at for at in range(len(keys)) if at not in found]:
            found.update(zip(rest, alone([recordings[at] for at in rest]), strict=True))
        return [found[at] for at in range(len(keys))]

    def _track_ahead(self, recordings: Sequence[Recording], job: int, attitude: bool) -> None:
        """For this job and the rest of its group, if the results can be kept."""
        from haapdr_jax.runtime.accelerator.sweeps import track_with_each

        group = self._pipelines[job : (job // self._width + 1) * self._width]
        sizes = [len(r.t_s) * (_BYTES_WITH_ATTITUDE if attitude else _BYTES) for r in recordings]
        needed = sum(size for _, size in self._kept.values()) + len(group) * sum(sizes)
        if not recordings or needed > MOST_KEPT_BYTES or not (keys := self._swept_keys()):
            return
        tracked = track_with_each(recordings, group, keys, self._width, attitude)
        for recording, size, results in zip(recordings, sizes, tracked, strict=True):
            if not isinstance(results, InputError):
                identity = _identity(recording)
                self._kept |= {(at, identity): (r, size) for at, r in enumerate(results, job)}

    def _swept_keys(self) -> list[str]:
        first, *others = map(numbers_of, self._pipelines)
        return [key for key in first if any(other[key] != first[key] for other in others)]


def _identity(recording: Recording) -> Hashable:
    """Each job may read its recordings anew, and by then a file may have changed."""
    path = recording.source.get("path")
    return recording.name, path and tuple(input_files(Path(path)))
