"""Every format that can be read, in the order in which they are tried."""

from haapdr_jax.io.readers import (
    androsensor,
    competition_trace,
    get_sensor_data,
    gnss_logger,
    native,
    phyphox,
    physics_toolbox,
    sensor_logger,
    sensorlog,
)

READERS = (
    native.READER,
    sensor_logger.READER,
    phyphox.READER,
    get_sensor_data.READER,
    gnss_logger.READER,
    competition_trace.READER,
    physics_toolbox.READER,
    androsensor.READER,
    sensorlog.READER,
)

MARKS = frozenset().union(*(reader.marks for reader in READERS))
"""A folder that holds one of these files is one recording."""
