"""Pure JAX functions of one recording, written to be jitted and vmapped.

The names in `__all__` are public, for the authors of stages. The submodules are internal, and may
change with any release.

Docstrings give shapes in brackets. `[time]` has one element for each sample, at 50 Hz. `[frame]`
has one for each frame, which is 10 samples or 0.2 s. `[n]` is a series at any rate. A vector is a
tuple of three arrays, x, y and z, and a quaternion is a tuple of four, w, x, y and z. Headings are
in radians, clockwise from y. The levelled frame has z up, and its heading drifts with the
gyroscope.

References:
    Wu 2021: An Adaptive Human Activity-Aided Hand-Held Smartphone-Based Pedestrian Dead Reckoning
        Positioning System.
    Zhao 2019: Pedestrian Dead Reckoning Using Pocket-Worn Smartphone.
    Wang 2018: Pedestrian Dead Reckoning Based on Motion Mode Recognition Using a Smartphone.
    Moreira 2021: Human Activity Recognition for Indoor Localization Using Smartphone Inertial
        Sensors.
"""

from haapdr_jax.kernels.angles import heading_of
from haapdr_jax.kernels.angles import unwrap as unwrap_heading
from haapdr_jax.kernels.angles import wrap as wrap_angle
from haapdr_jax.kernels.filters import butterworth_zero_phase
from haapdr_jax.kernels.lengths import range_during_step
from haapdr_jax.kernels.lengths import weinberg as weinberg_length
from haapdr_jax.kernels.paths import displacements, step_heading
from haapdr_jax.kernels.peaks import peak_scan as detect_peaks
from haapdr_jax.kernels.quaternions import multiply as multiply_quaternions
from haapdr_jax.kernels.quaternions import norm as vector_norm
from haapdr_jax.kernels.quaternions import rotate as rotate_vector
from haapdr_jax.kernels.quaternions import up_in_phone
from haapdr_jax.kernels.sliding import sliding_max, sliding_mean
from haapdr_jax.kernels.windows import cumulative_sum, frame_mean, frame_sum, per_sample, shift
from haapdr_jax.kernels.windows import frames as split_into_frames
from haapdr_jax.kernels.windows import hold as forward_fill

__all__ = [
    "butterworth_zero_phase",
    "cumulative_sum",
    "detect_peaks",
    "displacements",
    "forward_fill",
    "frame_mean",
    "frame_sum",
    "heading_of",
    "multiply_quaternions",
    "per_sample",
    "range_during_step",
    "rotate_vector",
    "shift",
    "sliding_max",
    "sliding_mean",
    "split_into_frames",
    "step_heading",
    "unwrap_heading",
    "up_in_phone",
    "vector_norm",
    "weinberg_length",
    "wrap_angle",
]
