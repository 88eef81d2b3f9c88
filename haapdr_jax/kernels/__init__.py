"""Pure JAX functions of one recording, written to be jitted and vmapped."""
