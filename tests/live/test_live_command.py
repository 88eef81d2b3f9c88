"""`haapdr live`: rows in, and JSON lines out."""

import io
import json
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from replaying import off_by

import haapdr_jax as hp

pytestmark = pytest.mark.filterwarnings("ignore:live. ")


@pytest.fixture(scope="module")
def table(corner, tmp_path_factory):
    return pl.read_parquet(corner.write(tmp_path_factory.mktemp("corner")) / "sensors.parquet")


@pytest.fixture
def piped(haapdr, monkeypatch):
    def run(text, *keys):
        monkeypatch.setattr(sys, "stdin", io.StringIO(text))
        done = haapdr("live", "pipeline=plain", *keys)
        done.lines = [
            json.loads(line, parse_constant=pytest.fail) for line in done.out.splitlines()
        ]
        return done

    return run


def test_rows_become_positions_and_a_track(piped, table, clean):
    done = piped(table.write_csv(), "out=walk", "start.x_m=10", "start.y_m=0")
    said = pl.DataFrame(done.lines, infer_schema_length=None).with_columns(pl.col("x_m") - 10)
    assert done.status == 0 and np.diff(said["t_s"][:-2]) == pytest.approx(0.5)
    assert off_by(said[-1:], clean.said)[0] < 0.01
    steps_s = [event["start_s"] for line in done.lines for event in line["events"]]
    assert steps_s == pytest.approx([event.start_s for event in clean.events], abs=1e-3)
    assert hp.read_track("walk").summary["steps"] == len(steps_s)
    assert piped(table.write_csv(), "out=walk").status == 2


@pytest.mark.parametrize("ending", ["terminated", "reader gone"])
def test_positions_come_at_once_and_the_walk_outlives_its_pipe(table, tmp_path, ending):
    call = [sys.executable, "-m", "haapdr_jax", "live", "pipeline=plain", f"out={tmp_path}"]
    with subprocess.Popen(call, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as job:
        job.stdin.write(table[:201].write_csv())
        job.stdin.flush()
        assert [json.loads(job.stdout.readline())["t_s"] for _ in range(8)][-1] == 4
        if ending == "terminated":
            job.terminate()
        else:
            job.stdout.close()
            job.stdin.write(table[201:226].write_csv(include_header=False))
            job.stdin.flush()
        assert job.wait() == (ending == "reader gone")
    assert hp.read_track(tmp_path).summary["duration_s"] >= 4


def test_other_spellings_of_csv_are_read(piped, table):
    expected = piped(table.write_csv()).lines
    text = table.with_columns(note=pl.lit("a;b")).write_csv(separator=";", decimal_comma=True)
    header, _, rows = text.partition("\n")
    done = piped(f"\ufeff{header.upper()}\n\n{rows}".replace("\n", "\r\n"))
    assert (done.status, done.lines) == (0, expected) and "note are not used" in done.err


def test_a_bad_line_is_reported_and_the_walk_goes_on(piped, table, clean):
    lines = table.write_csv().splitlines()
    lines[300], lines[400] = lines[300][:20], lines[400].replace(",", ",x", 1)
    done = piped("\n".join([*lines[:500], lines[0], *lines[500:]]))
    assert done.status == 1 and done.err.count("left out") == 2
    assert "line 301: it has" in done.err and "line 401: acc_x is 'x" in done.err
    assert off_by(pl.DataFrame(done.lines[-1:]), clean.said)[0] < 0.1


def test_fixes_are_further_columns(piped, table):
    fix = pl.DataFrame({"t_s": [0.1], "latitude": [48.15], "longitude": [11.57]})
    text = pl.concat([fix, table[:100]], how="diagonal").sort("t_s").write_csv()
    assert piped(text, "gnss=true").lines[-1]["latitude"] == pytest.approx(48.15, abs=1e-5)
    assert "lacks latitude, longitude" in piped(table.write_csv(), "gnss=true").err


@pytest.mark.parametrize(
    ("text", "key", "status", "cause"),
    [
        ("", "seed=0", 1, "is empty"),
        ("0,0,0,9.8\n", "seed=0", 1, "lacks t_s, acc_x"),
        ("t_s,acc_x,acc_y,acc_z,gyr_x\n", "seed=0", 1, "lacks gyr_y, gyr_z"),
        ("t_s,acc_x,acc_y,acc_z\n", "seed=0", 1, "before there was a position"),
        ("", "every_s=0", 2, "every_s=0 is not understood"),
        ("", "steady=maybe", 2, "steady=maybe is not understood"),
        ("", "walk.csv", 2, "takes no path"),
    ],
)
def test_what_cannot_start_says_why(piped, text, key, status, cause):
    done = piped(text, key)
    assert (done.status, done.out) == (status, "") and cause in done.err


def test_neither_a_bad_fix_nor_a_false_time_costs_samples(piped, table, clean):
    fixes = pl.DataFrame({"t_s": [5.01, 9.01], "latitude": 148.0, "longitude": 11.0})
    rows = pl.concat([fixes, table], how="diagonal").sort("t_s")
    rows[0, "t_s"] = 3e8
    done = piped(rows.write_csv(), "gnss=true")
    assert done.status == 1 and done.err.count("no place on Earth") == 2
    assert len(done.lines) > 50
    assert sum(len(line["events"]) for line in done.lines) == len(clean.events)
