"""The part of a live walk that has left the window, kept for `finish`."""

import json
import tempfile
from typing import IO

import numpy as np

from haapdr_jax.live.results import Event
from haapdr_jax.live.state import ANCHOR, HOP, WINDOW, Path, State

_IN_MEMORY_BYTES = 2**18
_WHOLE, _FLAGS = ("floor", "sample", "activity", "pose"), ("valid", "pressure_ignored", "fix_used")
_RECORD = np.dtype(
    [(n, "<i4" if n in _WHOLE else "?" if n in _FLAGS else "<f4") for n in Path._fields]
)


class History:
    """Final frames and events. All but the first minutes wait in unnamed temporary files."""

    def __init__(self, frames: bytes = b"", events: bytes = b"") -> None:
        self._frames, self._events = _spool(frames), _spool(events)

    def __del__(self) -> None:
        self._frames.close()
        self._events.close()

    def add(self, state: State | None, events: list[Event]) -> None:
        """Keep the frames that the latest piece has made final, and what it has settled."""
        if state is not None:
            first = max(WINDOW - int(state.frames), ANCHOR + 1 - HOP)
            self._frames.write(_records(state.path, slice(first, ANCHOR + 1)).tobytes())
        lines = (json.dumps(event) + "\n" for event in events if event.kind != "step")
        self._events.write("".join(lines).encode())

    def contents(self) -> tuple[bytes, bytes]:
        """What the constructor takes."""
        self._frames.seek(0)
        self._events.seek(0)
        return self._frames.read(), self._events.read()

    def whole(self, state: State) -> tuple[np.ndarray, list[Event]]:
        """All frames, with those of the state's window, and all events but the steps."""
        frames, events = self.contents()
        first = max(WINDOW - int(state.frames), ANCHOR + 1)
        return (
            np.concatenate(
                [np.frombuffer(frames, _RECORD), _records(state.path, slice(first, None))]
            ),
            [Event(*json.loads(line)) for line in events.splitlines()],
        )


def _spool(content: bytes) -> IO[bytes]:
    file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
    file.write(content)
    return file


def _records(path: Path, frames: slice) -> np.ndarray:
    return np.rec.fromarrays([part[frames] for part in path], _RECORD)


def with_settled_of(state: State, later: State) -> State:
    """A state with the steps and floors that a later one has settled."""
    by = int(later.frames - state.frames)
    settled = {
        name: np.r_[getattr(state.path, name)[:by], getattr(later.path, name)[:-by]]
        for name in ("step", "sample", "floor")
    }
    return state._replace(path=state.path._replace(**settled))
