"""The `haapdr` command: the only layer that knows Hydra."""
