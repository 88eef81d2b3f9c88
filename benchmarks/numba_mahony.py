"""The filter of haapdr_jax/kernels/mahony.py as a Numba loop: the peer in kernels.py."""

import numba
import numpy as np

F = np.float32
GRAVITY, TINY = F(9.80665), F(1e-12)
ZERO, HALF, ONE, TWO = F(0), F(0.5), F(1), F(2)


# Every licence of fastmath but the one to ignore NaN, which marks a gap.
@numba.njit(fastmath={"contract", "arcp", "reassoc", "nsz", "afn"}, error_model="numpy")
def mahony(samples, tilt_time_s, bias_time_s, rate_hz, out):
    """From float32 [walk, time, acc and gyr] to [walk, time, attitude, bias and vertical]."""
    least_gain, bias_gain, dt = F(1 / (tilt_time_s * rate_hz)), F(1 / bias_time_s), F(1 / rate_hz)
    for walk in range(samples.shape[0]):
        w, x, y, z = ONE, ZERO, ZERO, ZERO
        bx = by = bz = cx = cy = cz = seen = ZERO
        for i in range(samples.shape[1]):
            ax, ay, az = samples[walk, i, 0], samples[walk, i, 1], samples[walk, i, 2]
            gx, gy, gz = samples[walk, i, 3], samples[walk, i, 4], samples[walk, i, 5]
            is_valid, has_rate = np.isfinite(ax + ay + az), np.isfinite(gx + gy + gz)
            seen += ONE
            if not is_valid:
                ax = ay = az = seen = ZERO
            if not has_rate:
                gx = gy = gz = ZERO
            if seen == ONE:
                length = np.sqrt(ax * ax + ay * ay + az * az + TINY)
                w, y, z = length + az, -ax, ZERO
                x = length if w < F(1e-6) * length else ay
            else:
                rx, ry, rz = (gx - bx) * dt + cx, (gy - by) * dt + cy, (gz - bz) * dt + cz
                half_squared = (rx * rx + ry * ry + rz * rz) * F(0.25)
                scale = HALF - half_squared * (F(1 / 12) - half_squared * F(1 / 240))
                rw = ONE - half_squared * (HALF - half_squared * F(1 / 24))
                rx, ry, rz = rx * scale, ry * scale, rz * scale
                w, x, y, z = (
                    w * rw - x * rx - y * ry - z * rz,
                    w * rx + x * rw + y * rz - z * ry,
                    w * ry - x * rz + y * rw + z * rx,
                    w * rz + x * ry - y * rx + z * rw,
                )
            inverse = ONE / np.sqrt(w * w + x * x + y * y + z * z + TINY)
            w, x, y, z = w * inverse, x * inverse, y * inverse, z * inverse
            ux, uy, uz = TWO * (x * z - w * y), TWO * (y * z + w * x), ONE - TWO * (x * x + y * y)
            early_gain = ONE / max(seen, ONE)
            gain = max(early_gain, least_gain) / GRAVITY
            cx, cy, cz = ay * uz - az * uy, az * ux - ax * uz, ax * uy - ay * ux
            cx, cy, cz = gain * cx, gain * cy, gain * cz
            if early_gain < least_gain:
                bx, by, bz = bx - bias_gain * cx, by - bias_gain * cy, bz - bias_gain * cz
            if not is_valid:
                vertical = F(np.nan)
            elif has_rate:
                vertical = ax * ux + ay * uy + az * uz
            else:
                vertical = np.sqrt(ax * ax + ay * ay + az * az + TINY)
            for column, value in enumerate((w, x, y, z, bx, by, bz, vertical)):
                out[walk, i, column] = value
    return out
