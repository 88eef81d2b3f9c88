"""Dense layers for inputs that have their channels first, which a CPU need not transpose."""

from itertools import accumulate

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels.compiler_hints import stored


class Layer(nn.Module):
    """The weights of an `nn.Dense`."""

    width: int
    use_bias: bool = True

    @nn.compact
    def __call__(self, channels: int) -> tuple[Array, Array]:
        kernel = self.param("kernel", nn.initializers.lecun_normal(), (channels, self.width))
        if not self.use_bias:
            return kernel, jnp.zeros(self.width, kernel.dtype)
        return kernel, self.param("bias", nn.initializers.zeros, (self.width,))


def product(kernel: Array, x: Array) -> Array:
    return jnp.tensordot(stored(kernel.T), stored(x), 1, precision="highest")


def dense(x: Array, **widths: int) -> list[Array]:
    """Several layers on one input, in one pass over it."""
    layers = [Layer(width, name=name)(len(x)) for name, width in widths.items()]
    y = product(jnp.hstack([kernel for kernel, _ in layers]), x)
    parts = jnp.split(y, list(accumulate(widths.values()))[:-1])
    return [part + bias[:, None] for part, (_, bias) in zip(parts, layers, strict=True)]
