"""Every format that can be read, in the order in which they are tried."""

from haapdr_jax.io.readers import native, phyphox, sensor_logger

READERS = (native.READER, sensor_logger.READER, phyphox.READER)

MARKS = frozenset().union(*(reader.marks for reader in READERS))
"""A folder that holds one of these files is one recording."""
