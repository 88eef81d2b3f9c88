"""One recording as plain tables with various names, units and containers."""

import gzip
import zipfile

import numpy as np
import polars as pl

G = 9.80665
EPOCH_S = 1_700_000_000


def columns(recording, acc, gyr, mag, pressure, scales=(1, 1, 1, 1)):
    """Each name is a pattern for its axis, such as `a{}`."""
    table = {}
    for name, values, scale in zip(
        (acc, gyr, mag), (recording.acc, recording.gyr, recording.mag), scales, strict=False
    ):
        if values is not None:
            for axis, column in zip("xyz", values.T, strict=True):
                table[name.format(axis)] = column.astype(float) * scale
    if recording.pressure_hpa is not None:
        table[pressure] = recording.pressure_hpa.astype(float) * scales[3]
    return table


def ticks(recording, per_second, start_s=0):
    return np.round(recording.t_s * per_second).astype(np.int64) + start_s * per_second


def frame(table):
    return pl.DataFrame(table, nan_to_null=True)


def si_seconds(recording, folder):
    table = columns(recording, "Accel_{}", "Gyro_{}", "Mag_{}", "Pressure")
    frame({"Time": recording.t_s} | table).write_csv(folder / "si.csv")
    return folder / "si.csv"


def degrees_milliseconds(recording, folder):
    table = columns(recording, "a{}", "g{}", "m{}", "baro", (1, 180 / np.pi, 0.01, 100))
    table = {"timestamp": ticks(recording, 1000, EPOCH_S)} | table
    frame(table).write_csv(folder / "degrees.tsv", separator="\t")
    return folder / "degrees.tsv"


def ios_in_g(recording, folder):
    names = "acceleration.{}", "rotationRate.{}", "magneticField.{}", "pressure"
    table = columns(recording, *names, (-1 / G, 1, 1, 0.1))
    moments = ticks(recording, 10**6, EPOCH_S).astype("datetime64[us]").astype(str)
    frame({"date": moments} | table).write_csv(folder / "ios.csv")
    return folder / "ios.csv"


def stated_units(recording, folder):
    names = "Acc {} [mg]", "Gyr {} [°/s]", "Mag {} [mG]", "Air pressure [Pa]"
    table = columns(recording, *names, (1000 / G, 180 / np.pi, 10, 100))
    text = frame({"Time [µs]": ticks(recording, 10**6)} | table).write_csv(
        separator=";", decimal_comma=True
    )
    (folder / "stated.csv.gz").write_bytes(gzip.compress(f"My walk\n\n{text}".encode("utf-16")))
    return folder / "stated.csv.gz"


def parquet_nanoseconds(recording, folder):
    table = columns(recording, "{}_acc", "{}_gyro", "{}_mag", "pressure", (1, 1, 1000, 1))
    frame({"ts": ticks(recording, 10**9, EPOCH_S)} | table).write_parquet(folder / "ns.parquet")
    return folder / "ns.parquet"


def _sensors(recording):
    sensors = {"accelerometer": recording.acc, "gyroscope": recording.gyr}
    sensors["magnetometer"] = recording.mag
    time = {"time": ticks(recording, 1000)}
    tables = {
        name: frame(time | dict(zip("xyz", values.T, strict=True)))
        for name, values in sensors.items()
        if values is not None
    }
    if recording.pressure_hpa is not None:
        tables["barometer"] = frame(time | {"pressure": recording.pressure_hpa})
    return tables


def file_per_sensor(recording, folder):
    with zipfile.ZipFile(folder / "files.zip", "w") as archive:
        for name, table in _sensors(recording).items():
            archive.writestr(f"walk_{name}.csv", table.write_csv())
    return folder / "files.zip"


def row_per_sensor(recording, folder):
    tables = [
        table.with_columns(sensor=pl.lit(name)) for name, table in _sensors(recording).items()
    ]
    pl.concat(tables, how="diagonal").sort("time").write_csv(folder / "long.csv")
    return folder / "long.csv"


def excel(recording, folder):
    from openpyxl import Workbook

    table = {"Time (s)": recording.t_s} | columns(recording, "acc{}", "gyro{}", "mag{}", "p")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Walk")
    for row in (list(table), *frame(table).rows()):
        sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


WRITERS = {
    f"plain-{write.__name__.replace('_', '-')}": write
    for write in (
        si_seconds,
        degrees_milliseconds,
        ios_in_g,
        stated_units,
        parquet_nanoseconds,
        file_per_sensor,
        row_per_sensor,
        excel,
    )
}
