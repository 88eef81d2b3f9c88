"""Every format that can be read, in the order in which they are tried."""

from haapdr_jax.io.readers import native

READERS = (native.READER,)

MARKS = frozenset().union(*(reader.marks for reader in READERS))
"""A folder that holds one of these files is one recording."""
