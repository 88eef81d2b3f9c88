"""Hydra configs, shipped inside the wheel as `haapdr_jax.conf`."""
