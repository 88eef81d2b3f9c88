"""What a job does to each of its recordings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

from haapdr_jax.io.annotations.known import with_facts
from haapdr_jax.io.facts import Facts
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.results.exports import Exports
from haapdr_jax.io.results.track import FORMAT_VERSION
from haapdr_jax.io.sets.chunks import SourceReader, read_source
from haapdr_jax.jobs.folder.stamps import digest_of
from haapdr_jax.jobs.sweeping import NumberSweep
from haapdr_jax.mapping.belonging import ready_for
from haapdr_jax.mapping.site_map import Map
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.runtime.probe import as_it_is_now
from haapdr_jax.runtime.source_digest import source_digest


@dataclass(frozen=True)
class Order:
    """All that a process needs to turn a source into its result. It can be pickled."""

    pipeline: Pipeline
    attitude: bool = False
    exports: Exports = field(default_factory=Exports)
    facts: Facts = field(default_factory=Facts)
    calibrate: Callable[[Recording], Recording] | None = None
    site_map: Map | None = None
    seed: int = 0
    read: SourceReader = read_source
    origins: Mapping[str, Any] = field(default_factory=dict)
    """The state of the files behind `calibrate` and `site_map`, which stands for them in stamps."""
    jobs: int = 1
    """Those of the sweep, which share the cost of loading a program."""
    sweep: NumberSweep | None = None
    """Of this process's jobs that differ from this one only in their pipeline's numbers."""
    announce: Callable[[str], None] | None = None
    """Hears what the job computes on."""

    def prepared(self, recording: Recording) -> Recording:
        """A recording as it was read, ready for the engine."""
        recording = self.calibrate(recording) if self.calibrate else recording
        recording = with_facts(recording, self.facts)
        return recording if self.site_map is None else ready_for(self.site_map, recording)

    def digest(self) -> str:
        """Changes with everything that shapes a result, other than the recording."""
        outside = as_it_is_now(self.pipeline).stages.outside
        return digest_of(
            version("haapdr-jax"),
            source_digest("**/*.py"),
            FORMAT_VERSION,
            self.pipeline.name,
            self.pipeline.stages,
            {kind: (choice.fingerprint, choice.trace) for kind, choice in outside.items()},
            self.pipeline.params,
            self.attitude,
            self.exports,
            self.facts,
            None if self.site_map is None else self.seed,
            self.origins,
        )
