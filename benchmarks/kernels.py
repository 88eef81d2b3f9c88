"""Three kernels against Numba, SciPy and scikit-learn, and against what the machine can do.

    python benchmarks/kernels.py CORPUS/malls [--hours 30] [--lanes 128]

The recordings are joined and cut into equal pieces, so there is no padding. Each side has its input
ready in its own layout, and must agree with the other before it is timed.
"""

import argparse
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import harness
import jax
import jax.numpy as jnp
import numpy as np
from harness import RATE_HZ, Side, figure
from jax.extend.core import jaxprs_in_params

from haapdr_jax.kernels.filters import butterworth_zero_phase
from haapdr_jax.kernels.forms import traced_as
from haapdr_jax.kernels.mahony import mahony
from haapdr_jax.models import svm
from haapdr_jax.runtime import cpu
from haapdr_jax.runtime.cpu.options import compiler_options

PIECE = 1000
"""Samples in a lane: 20 s."""

MAHONY = (2.0, 100.0, RATE_HZ)
CUTOFF_HZ, ORDER = 3.0, 6
SVM_ROWS, SVM_CLASSES = 512, 4
STREAM_FLOATS, MATRIX_SIDE = 2**26, 2048
ARITHMETIC = {
    "add",
    "sub",
    "mul",
    "div",
    "neg",
    "max",
    "min",
    "sqrt",
    "rsqrt",
    "exp",
    "integer_pow",
}


class Kernel(NamedTuple):
    name: str
    unit: str
    count: int
    function: Callable[[Any], Any]
    batches: list[Any]
    peer_name: str
    peer: Callable[[list[np.ndarray]], Side]
    peer_items: list[np.ndarray]


def prepare_numba(share: list[np.ndarray]) -> Side:
    import numba_mahony

    out = np.empty((1, PIECE, 8), np.float32)

    def run() -> None:
        for piece in share:
            numba_mahony.mahony(piece, *MAHONY, out)

    return run


def scipy_filter() -> Callable[[np.ndarray], np.ndarray]:
    from scipy import signal

    sections = signal.butter(ORDER, CUTOFF_HZ, fs=RATE_HZ, output="sos")
    return partial(signal.sosfiltfilt, sections, padtype=None)


def prepare_each(function: Callable[[np.ndarray], Any], share: list[np.ndarray]) -> Side:
    def run() -> None:
        for batch in share:
            function(batch)

    return run


def mahony_kernel(batches: np.ndarray) -> Kernel:
    import numba_mahony

    def function(parts: tuple[jax.Array, ...]) -> Any:
        return jax.vmap(lambda p: mahony(p[:3], p[3:], *MAHONY), 1, 1)(parts)

    samples = np.ascontiguousarray(batches[..., :6])
    ours = [tuple(np.ascontiguousarray(batch.T)) for batch in samples]
    found = np.stack(jax.tree.leaves(jax.jit(function)(ours[0]))).T
    theirs = numba_mahony.mahony(samples[0], *MAHONY, np.empty(found.shape, np.float32))
    np.testing.assert_allclose(found, theirs, atol=1e-3)
    pieces = list(samples.reshape(-1, 1, PIECE, 6))
    count = samples[..., 0].size
    return Kernel("Mahony", "samples", count, function, ours, "Numba loop", prepare_numba, pieces)


def low_pass_kernel(batches: np.ndarray) -> Kernel:
    one = partial(butterworth_zero_phase, cutoff_hz=CUTOFF_HZ, rate_hz=RATE_HZ, order=ORDER)
    function, theirs = jax.vmap(one, 1, 1), scipy_filter()
    signals = batches[..., 2]
    ours = [np.ascontiguousarray(batch.T) for batch in signals]
    np.testing.assert_allclose(jax.jit(function)(ours[0]).T, theirs(signals[0]), atol=1e-3)
    name, peer = f"Zero-phase low-pass, order {ORDER}", partial(prepare_each, theirs)
    items = even_parts(signals.reshape(-1, PIECE), 64)
    return Kernel(name, "samples", signals.size, function, ours, "`sosfiltfilt`", peer, items)


def svm_kernel(batches: np.ndarray, batch_rows: int | None) -> Kernel:
    """On each second's means and deviations. Clusters stand in for classes: only sizes matter."""
    from sklearn.cluster import KMeans
    from sklearn.svm import SVC

    seconds = batches.reshape(-1, RATE_HZ, batches.shape[-1])
    rows = np.hstack([seconds.mean(1), seconds.std(1)])
    centre, scale = rows.mean(0), rows.std(0)
    some = (np.random.default_rng(0).permutation(rows)[:3000] - centre) / scale
    classes = KMeans(SVM_CLASSES, random_state=0).fit_predict(some)
    model = SVC(C=10, gamma=1 / rows.shape[1]).fit(some, classes)
    weights = {
        k: np.asarray(v, np.float32) for k, v in svm.to_weights(model, centre, scale).items()
    }
    function = partial(svm.predict, weights)

    size = min(batch_rows or len(rows), len(rows))
    rows = rows[: len(rows) // size * size]
    ours, scaled = np.split(rows, len(rows) // size), (rows - centre) / scale
    assert np.mean(jax.jit(function)(ours[0]) == model.predict(scaled[:size])) > 0.995
    name, peer = f"SVM, {len(model.support_)} vectors", partial(prepare_each, model.predict)
    items = even_parts(scaled, 4096)
    return Kernel(name, "windows", len(rows), function, ours, "`SVC.predict`", peer, items)


def even_parts(rows: np.ndarray, most: int) -> list[np.ndarray]:
    """As many parts for each core, as doubles."""
    cores = harness.core_count()
    return np.array_split(rows.astype(float), cores * math.ceil(len(rows) / most / cores))


def on_threads(function: Callable[[Any], Any], batches: list[Any]) -> tuple[Side, float]:
    """The function over all batches with a thread per core, and the seconds it took to compile."""
    device, cores = jax.devices()[0], harness.core_count()
    batches, start = jax.device_put(batches, device), time.perf_counter()
    jitted = jax.jit(function, compiler_options=compiler_options(device))
    with traced_as("tuned"):
        program = jitted.lower(batches[0]).compile()
    compile_s, pool = time.perf_counter() - start, ThreadPoolExecutor(cores)

    def work(core: int) -> None:
        for batch in batches[core::cores]:
            jax.block_until_ready(program(batch))

    return lambda: list(pool.map(work, range(cores))), compile_s


def limits(repeats: int) -> tuple[float, float]:
    """The best bytes a second of an update in place, and operations of a float32 matrix product."""
    device, cores = jax.devices()[0], harness.core_count()
    update = jax.jit(lambda x: x + 1, donate_argnums=0, compiler_options=compiler_options(device))
    arrays = [jnp.zeros(STREAM_FLOATS, jnp.float32) for _ in range(cores)]
    matrices = [np.ones((MATRIX_SIDE, MATRIX_SIDE), np.float32)] * cores

    def stream(core: int) -> None:
        arrays[core] = update(arrays[core]).block_until_ready()

    with ThreadPoolExecutor(cores) as pool:
        sides = {
            "stream": lambda: list(pool.map(stream, range(cores))),
            "xla": on_threads(lambda a: jnp.dot(a, a, precision="highest"), matrices)[0],
            # On a CPU, the BLAS may come nearer to the peak than XLA does.
            "blas": harness.Peers(matrices).side(partial(prepare_each, square)),
        }
        best_s = {k: min(t.warm_s) for k, t in harness.take_turns(sides, 2 * repeats).items()}
    return (
        cores * 2 * 4 * STREAM_FLOATS / best_s["stream"],
        cores * 2 * MATRIX_SIDE**3 / min(best_s["xla"], best_s["blas"]),
    )


def square(matrix: np.ndarray) -> np.ndarray:
    return matrix @ matrix


def operations(jaxpr: Any) -> int:
    """Arithmetic as written. A root, a division or an exponential counts as one operation."""
    total = 0
    for equation in jaxpr.eqns:
        name, params = equation.primitive.name, equation.params
        if name == "dot_general":
            shape, axes = equation.invars[0].aval.shape, params["dimension_numbers"][0][0]
            total += 2 * equation.outvars[0].aval.size * math.prod(shape[axis] for axis in axes)
        elif name in ARITHMETIC:
            total += equation.outvars[0].aval.size
        total += params.get("length", 1) * sum(map(operations, jaxprs_in_params(params)))
    return total


def work_of(kernel: Kernel) -> tuple[int, int]:
    """The bytes of all input and output, which is the least that must move, and the operations."""
    traced = jax.make_jaxpr(kernel.function)(kernel.batches[0])
    moved = sum(aval.size * aval.dtype.itemsize for aval in (*traced.in_avals, *traced.out_avals))
    return len(kernel.batches) * moved, len(kernel.batches) * operations(traced.jaxpr)


def real_batches(folder: Path, hours: float, lanes: int | None) -> np.ndarray:
    """[batch, lane, time, nine axes], in one batch if `lanes` is None."""
    recordings = harness.recordings_for(folder, hours)
    samples = np.vstack([np.hstack([r.acc, r.gyr, r.mag]) for r in recordings])
    samples = samples[np.isfinite(samples).all(1)]
    lanes = min(lanes or len(samples), len(samples) // PIECE)
    return samples[: len(samples) // (lanes * PIECE) * lanes * PIECE].reshape(-1, lanes, PIECE, 9)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="a set with all nine axes")
    parser.add_argument("--hours", type=float, default=30)
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--lanes", type=int, help="in a batch: 128 on a CPU, else all")
    options = parser.parse_args()
    cpu.start()

    # A CPU wants batches that fit its cache, and an accelerator everything at once.
    lanes, svm_rows = (128, SVM_ROWS) if jax.default_backend() == "cpu" else (None, None)
    batches = real_batches(options.folder, options.hours, options.lanes or lanes)
    bandwidth, peak = limits(options.repeats)
    races, rooflines, peers_mb = [], [], 0.0
    for kernel in mahony_kernel(batches), low_pass_kernel(batches), svm_kernel(batches, svm_rows):
        peers = harness.Peers(kernel.peer_items)
        side, compile_s = on_threads(kernel.function, kernel.batches)
        sides = {"ours": side, "theirs": peers.side(kernel.peer)}
        ours, theirs = harness.take_turns(sides, options.repeats).values()
        peers_mb = max(peers_mb, peers.peak_mb())
        races.append(
            [
                f"{kernel.name}, {kernel.unit}",
                ours.rate(kernel.count / 1e6),
                kernel.peer_name,
                theirs.rate(kernel.count / 1e6),
                figure(theirs.median_s / ours.median_s),
                f"{compile_s:.1f} and {theirs.start_up_s:.1f}",
            ]
        )
        rooflines.append([kernel.name])
        for amount, limit in zip(work_of(kernel), (bandwidth, peak), strict=True):
            rate = amount / ours.median_s
            rooflines[-1] += (
                f"{amount / kernel.count:,.0f}",
                figure(rate / 1e9),
                f"{rate / limit:.0%}",
            )

    hours = batches[..., 0].size / RATE_HZ / 3600
    print(f"{figure(hours)} h in batches of {batches.shape[1]} lanes. {harness.machine()}")
    header = ["Kernel", "Ours, million a second", "Peer", "Its rate", "Ratio", "Compiling each, s"]
    harness.print_table(header, races)
    print(f"Measured limits: {figure(bandwidth / 1e9)} GB/s and {figure(peak / 1e9)} GFLOP/s.")
    header = ["Kernel", "Bytes each", "GB/s", "Of the limit", "Operations each", "GFLOP/s"]
    harness.print_table([*header, "Of the limit"], rooflines)
    print(f"Peak memory: {harness.peak_mb():,.0f} MB here, {peers_mb:,.0f} MB in the peers.")


if __name__ == "__main__":
    main()
