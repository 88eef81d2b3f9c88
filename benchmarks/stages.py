"""Where a pipeline's time goes, by stage, from a profile of the compiled program.

    python benchmarks/stages.py CORPUS/malls [--pipelines plain haapdr default]

It profiles one block of real recordings that nearly fill their lanes, on one core or device.
"""

import argparse
import re
import statistics
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import harness
import jax
import numpy as np
from harness import figure

import haapdr_jax as hp
from haapdr_jax.kernels.forms import traced_as
from haapdr_jax.runtime import cpu
from haapdr_jax.runtime.cpu.options import compiler_options
from haapdr_jax.runtime.packing import pack
from haapdr_jax.runtime.program import estimate_batch

SAMPLES, RUNS = 2080, 15
OUTSIDE = "input and output"


def by_stage(pipeline: hp.Pipeline, packed: np.ndarray) -> Counter[str]:
    """Nanoseconds in one run. Loops are left out where the operations in them are listed too."""
    lanes, device = packed.shape[1], jax.devices()[0]
    params = jax.tree.map(lambda value: np.asarray(value, np.float32), pipeline.params)
    given = jax.device_put((params, packed, None, np.int32(lanes)))
    jitted = jax.jit(estimate_batch, static_argnums=(4, 5))
    with traced_as("tuned"):
        program = jitted.lower(*given, pipeline.stages, lanes).compile(compiler_options(device))
    stages = {
        name: (re.findall(r"stage:(\w+)", rest) or [OUTSIDE])[-1]
        for name, rest in re.findall(r"%([\w.-]+) = (.*)", program.as_text())
        if not re.search(r" (while|conditional)\(", rest)
    }
    durations = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        with jax.profiler.trace(folder):
            for _ in range(RUNS):
                jax.block_until_ready(program(*given))
        profile = jax.profiler.ProfileData.from_file(str(next(Path(folder).rglob("*.xplane.pb"))))
        for event in (e for plane in profile.planes for line in plane.lines for e in line.events):
            if (name := dict(event.stats).get("hlo_op")) in stages:
                durations[name].append(event.duration_ns)
    totals: Counter[str] = Counter()
    for name, each in durations.items():
        totals[stages[name]] += statistics.median(each) * len(each) / RUNS
    return totals


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--pipelines", nargs="+", default=["plain", "haapdr", "default"])
    parser.add_argument("--lanes", type=int, default=16)
    options = parser.parse_args()
    cpu.start(keep_programs=True)
    fitting = [r for r in harness.recordings_for(options.folder, 7) if len(r.t_s) <= SAMPLES]
    chosen = sorted(fitting, key=lambda recording: -len(recording.t_s))[: options.lanes]
    packed, samples = pack(chosen, options.lanes, SAMPLES), sum(len(r.t_s) for r in chosen)
    columns = {name: by_stage(hp.load_pipeline(name), packed) for name in options.pipelines}
    order = [stage for stage, _ in sum(columns.values(), Counter()).most_common()]
    rows = [
        [stage, *(f"{c[stage] / samples:.1f}" if c[stage] else "" for c in columns.values())]
        for stage in order
    ]
    rows.append(["all", *(figure(column.total() / samples) for column in columns.values())])
    print(harness.machine())
    harness.print_table(["Nanoseconds a sample", *columns], rows)


if __name__ == "__main__":
    main()
