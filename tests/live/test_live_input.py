"""How samples reach a live tracker: in any cut, late, twice, with gaps, or unusable."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from replaying import columns_of, cut, off_by, replay, rows_of

import haapdr_jax as hp
from haapdr_jax.errors import InputError, UsageError

pytestmark = pytest.mark.filterwarnings("ignore:live. ")


def plain(pieces):
    return replay(hp.Live("plain"), pieces)


def assert_as_a_file(found, columns, within_m=0.3):
    """A file with the same rows is the reference."""
    track = hp.track(hp.from_arrays(**columns), "plain")
    assert found.track.summary["steps"] == pytest.approx(track.summary["steps"], abs=1)
    assert found.track.summary["duration_s"] == pytest.approx(track.summary["duration_s"], abs=0.03)
    assert off_by(found.track.table, track.table).max() < within_m
    assert off_by(found.said[-1:], track.table)[0] < within_m
    return track


def test_the_position_is_for_the_latest_sample(columns, clean):
    live = hp.Live("plain")
    assert live.position is None
    columns["t_s"] += 1.7e9
    for piece in cut(columns, 7):
        live.push(**piece)
        assert live.position.t_s == pytest.approx(piece["t_s"][-1] - 1.7e9, abs=1e-5)
    track = live.finish()
    assert (track.summary["origin_s"], track.summary["start_utc"][:4]) == (1.7e9, "2023")
    assert track.summary["distance_m"] == pytest.approx(clean.track.summary["distance_m"], abs=0.01)


@settings(max_examples=6)
@given(st.lists(st.integers(1, 1200), min_size=0, max_size=40, unique=True))
def test_the_cuts_change_nothing(corner, clean, edges):
    found = plain(cut(columns_of(corner.recording), sorted(edges)))
    assert found.said[-1:].equals(clean.said[-1:])
    assert found.events == clean.events and len(clean.events) > 30
    assert found.track.table.equals(clean.track.table)


@pytest.mark.parametrize("rate_hz", [20, 97, 400])
def test_any_rate_is_resampled_as_in_a_file(columns, rate_hz):
    rng, t_s = np.random.default_rng(0), columns["t_s"]
    at_s = np.cumsum(rng.uniform(0.7, 1.3, int(t_s[-1] * rate_hz))) / rate_hz
    uneven = {
        n: np.apply_along_axis(lambda v: np.interp(at_s, t_s, v), 0, values)
        for n, values in columns.items()
    }
    uneven["t_s"] = at_s
    # A slow barometer, and a magnetometer at half the rate.
    uneven["pressure_hpa"][np.arange(len(at_s)) % rate_hz > 0] = np.nan
    uneven["mag"][::2] = np.nan
    found, other = plain(cut(uneven, rate_hz // 2)), plain(cut(uneven, 3))
    assert_as_a_file(found, uneven)
    assert found.track.table.equals(other.track.table)


def test_datetimes_are_taken_too(columns, clean):
    since = (columns["t_s"] * 1e9).round().astype("timedelta64[ns]")
    found = plain(cut(columns | {"t_s": np.datetime64("2026-05-04T10:00") + since}))
    assert off_by(found.said, clean.said).max() < 1e-3
    assert found.track.summary["date"] == "2026-05-04"


def test_pieces_that_come_late_twice_or_shuffled_take_their_place(columns, clean):
    pieces = list(cut(columns))
    pieces[20:25] = [*pieces[21:25], pieces[20]]
    pieces[30] = rows_of(pieces[30], np.random.default_rng(0).permutation(25))
    pieces.insert(41, pieces[39])
    found = plain(pieces)
    assert off_by(found.track.table, clean.track.table).max() < 1e-3
    assert [event.kind for event in found.events] == [event.kind for event in clean.events]
    assert "repeat another exactly" in " ".join(found.track.summary["warnings"])


def test_samples_that_are_far_too_late_are_dropped_with_a_warning(columns, clean):
    live, pieces = hp.Live("plain"), list(cut(columns))
    for piece in pieces[:40]:
        live.push(**piece)
    with pytest.warns(UserWarning, match="more than 3 s late"):
        live.push(**pieces[5] | {"acc": pieces[5]["acc"][::-1] * 2})
    assert replay(live, pieces[40:]).track.table.equals(clean.track.table)


@pytest.mark.parametrize("stray_s", [-1e6, 3e8])
def test_a_stray_time_is_no_gap(columns, clean, stray_s):
    for row in (0, 700):
        strayed = columns | {
            "t_s": np.where(np.arange(len(columns["t_s"])) == row, stray_s, columns["t_s"])
        }
        found = plain(
            rows_of(strayed, slice(at, at + 25)) for at in range(0, len(columns["t_s"]), 25)
        )
        assert found.said["t_s"][-1] == pytest.approx(clean.said["t_s"][-1], abs=0.03)
        assert off_by(found.said[-1:], clean.said)[0] < 0.2
        assert "gap" not in [event.kind for event in found.events]


@pytest.mark.parametrize("silence_s", [0, 7200])
def test_a_gap_is_told_once_and_bridged_as_in_a_file(columns, silence_s):
    columns["t_s"] += silence_s * (columns["t_s"] > 9)
    gappy = rows_of(columns, np.r_[:400, 500 : len(columns["t_s"])])
    found = plain(cut(gappy))
    expected = assert_as_a_file(found, gappy).events.filter(kind="gap")
    [gap] = [event for event in found.events if event.kind == "gap"]
    assert gap[1:3] == pytest.approx(expected.row(0)[:2], abs=0.03) and gap.sensor == "acc"
    assert found.track.events["kind"].to_list() == ["gap"]
    assert found.track.table.equals(plain([gappy]).track.table)


@pytest.mark.parametrize("sensor", ["gyr", "mag", "pressure_hpa"])
def test_a_sensor_may_fall_silent_and_come_back(columns, sensor):
    pieces = list(cut(columns))
    for piece in pieces[8:34]:
        del piece[sensor]
    columns[sensor][200:850] = np.nan
    found = plain(pieces)
    track = assert_as_a_file(found, columns, within_m=0.6)
    assert "fell silent" in " ".join(found.track.summary["warnings"])
    assert found.track.events["sensor"].to_list() == track.events["sensor"].to_list()


def test_an_app_that_repeats_its_last_reading_makes_a_gap(columns):
    for values in list(columns.values())[1:]:
        values[300:700] = values[300]
    found = plain(cut(columns))
    [gap] = [event for event in found.events if event.kind == "gap"]
    assert (gap.start_s, gap.end_s) == pytest.approx((6, 14), abs=0.3)
    assert "froze" in " ".join(found.track.summary["warnings"])


def test_spikes_and_impossible_values_are_dropped(columns, clean):
    columns["acc"][400], columns["gyr"][500, 2], columns["acc"][600, 0] = -9999, 900, np.inf
    assert off_by(plain(cut(columns)).track.table, clean.track.table).max() < 0.1


def bad_pieces(piece):
    t_s, acc = piece["t_s"], piece["acc"]
    yield piece | {"acc": acc[:, :2]}, r"acc has shape \(25, 2\)"
    yield piece | {"gyr": acc[:-1]}, "gyr has shape"
    yield piece | {"mag": [["a"] * 3] * 25}, "mag is not an array of numbers"
    yield piece | {"t_s": t_s * np.nan}, "no sample has a time"
    yield piece | {"t_s": t_s * 1000}, "Give t_s in seconds"
    yield piece | {"t_s": t_s.astype("datetime64[s]")}, "between dates and seconds"
    yield piece | {"acc": acc / 9.81}, "in g"
    yield piece | {"mag": acc * 1e9}, "which no phone does"


def test_a_bad_piece_says_why_and_leaves_no_trace(columns, clean):
    live, pieces = hp.Live("plain", name="ann"), list(cut(columns))
    for piece in pieces[:20]:
        live.push(**piece)
    for piece, cause in bad_pieces(pieces[20]):
        with pytest.raises(InputError, match=f"^ann, after 10.0 s: .*{cause}"):
            live.push(**piece)
    assert live.push([], np.empty((0, 3))) == []
    assert replay(live, pieces[20:]).track.table.equals(clean.track.table)


def test_a_start_in_the_wrong_unit_is_refused_and_forgotten(columns, clean):
    live = hp.Live("plain")
    with pytest.raises(InputError, match="begins anew"):
        for piece in cut(columns | {"acc": columns["acc"] * 100}):
            live.push(**piece)
    assert live.position is None
    assert replay(live, cut(columns)).track.table.equals(clean.track.table)


def test_wrong_calls_name_the_remedy(columns):
    piece, live = next(cut(columns)), hp.Live("plain")
    with pytest.raises(UsageError, match=r"Live\(gnss=True\)"):
        live.push(**piece, gnss={})
    with pytest.raises(UsageError, match="need a map"):
        live.push(**piece, wifi={})
    with pytest.raises(InputError, match="at least 1 s"):
        live.finish()
    with pytest.raises(UsageError, match=r"Only one of start\.x_m"):
        hp.Live("plain", start={"x_m": 1})
    with pytest.raises(UsageError, match="kept no history"):
        hp.Live("plain", history=False).finish()
    live.push(**columns)
    assert live.finish().table.equals(live.finish().table)
    with pytest.raises(UsageError, match="has ended"):
        live.push(**piece)


def test_a_false_first_time_is_forgotten_among_single_samples(columns, clean):
    columns["t_s"][0] = 1.7e15
    found = plain(cut(columns, 1))
    assert found.said["t_s"][-1] == pytest.approx(clean.said["t_s"][-1], abs=0.03)
    assert found.track.summary["steps"] == clean.track.summary["steps"]


def test_a_burst_of_future_times_does_not_stop_the_clock(columns):
    columns["t_s"][500:505] += 1e5
    assert plain(cut(columns)).said["t_s"].max() == pytest.approx(columns["t_s"][-1])


@pytest.mark.parametrize("stamp", [np.floor, lambda t_s: 1000 * t_s])
def test_whole_seconds_and_milliseconds_are_refused_in_single_samples(columns, clean, stamp):
    live = hp.Live("plain")
    with pytest.raises(InputError, match=r"s apart\. Give t_s in seconds"):
        for piece in cut(columns | {"t_s": stamp(columns["t_s"])}, 1):
            live.push(**piece)
    assert replay(live, cut(columns)).track.table.equals(clean.track.table)


def test_a_gyroscope_may_read_zero_or_start_late_but_not_in_degrees(columns):
    columns["gyr"][:400], columns["gyr"][900:1200] = np.nan, 0
    for name in ("acc", "mag"):
        columns[name][900:1200] = columns[name][10:60].mean(0) + np.tile(
            np.diff(columns[name][:51], axis=0), (6, 1)
        )
    gaps = [event for event in plain(cut(columns)).events if event.kind == "gap"]
    assert [(gap.sensor, gap.start_s, round(gap.end_s)) for gap in gaps] == [("gyr", 0, 8)]
    assert "deg/s" in " ".join(
        plain(cut(columns | {"gyr": np.degrees(columns["gyr"]) * 2})).track.summary["warnings"]
    )


def test_a_clock_that_stands_still_or_a_silent_accelerometer_fills_no_memory(columns):
    live, (first, second, *_) = hp.Live("plain"), cut(columns, 400)
    live.push(**first)
    for _ in range(200):
        live.push(**second | {"t_s": np.full(400, 8.0)})
    for later_s in range(8, 4000, 8):
        live.push(second["t_s"] + later_s, second["acc"] * np.nan, second["gyr"])
    assert max(map(len, live._walk.arrivals.times.values())) <= 50_000
    assert "stands still" in str(live.warnings) and "accelerometer has fallen" in str(live.warnings)


def test_the_position_stays_when_the_walk_ends(columns):
    live = hp.Live("plain")
    live.push(**rows_of(columns, slice(1055)))
    before = live.position
    live.flush()
    assert live.position[:6] == pytest.approx(before[:6], abs=3) and live.position.activity
