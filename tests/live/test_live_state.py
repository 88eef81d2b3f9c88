"""The carried state: its size, its file, and the pure function of it."""

import zipfile
from pathlib import Path

import jax
import numpy as np
import pytest
from replaying import columns_of, cut, off_by, replay

import haapdr_jax as hp
from haapdr_jax import live
from haapdr_jax.errors import InputError, UsageError
from haapdr_jax.runtime import executables
from haapdr_jax.simulate import Straight, Turn, simulate

STORED = Path(__file__).parents[1] / "stored" / "live_format_1.npz"


@pytest.mark.parametrize("saved_after", [0, 1, 31])
def test_a_restored_tracker_goes_on_exactly(columns, tmp_path, saved_after):
    pipeline, start = hp.load_pipeline("plain", {"weinberg.k": 0.5}), {"x_m": 5, "y_m": 7e6}
    tracker, pieces = hp.Live(pipeline, start=start, name="ann"), list(cut(columns))
    for piece in pieces[:saved_after]:
        tracker.push(**piece)
    tracker.save(tmp_path / "ann.npz")
    restored = hp.Live.restore(tmp_path / "ann.npz")
    found, expected = (replay(each, pieces[saved_after:]) for each in (restored, tracker))
    assert found.said.equals(expected.said) and found.events == expected.events
    assert found.track.table.equals(expected.track.table)
    assert (found.track.name, found.track.summary) == ("ann", expected.track.summary)
    with np.load(tmp_path / "ann.npz", allow_pickle=False) as arrays:
        assert all(arrays[name].dtype != object for name in arrays)


def test_a_tracker_of_format_1_goes_on(columns, clean):
    """It has had the first 30 pieces."""
    found = replay(hp.Live.restore(STORED), list(cut(columns))[30:])
    assert found.track.summary["steps"] == clean.track.summary["steps"]
    assert off_by(found.track.table, clean.track.table).max() < 0.05


def test_neither_the_state_nor_the_programs_grow(tmp_path):
    columns = columns_of(simulate([Straight(100), Turn(90)] * 4).recording)
    trackers, sizes = [hp.Live("plain", history=kept) for kept in (False, True)], []
    programs = set(executables._programs)
    for piece in list(cut(columns, 2000))[:-1]:
        for tracker in trackers:
            tracker.push(**piece)
        trackers[0].save(tmp_path / "state.npz")
        sizes.append((tmp_path / "state.npz").stat().st_size)
    assert len(sizes) > 5 and np.ptp(sizes) < 500 and set(executables._programs) == programs
    trackers[1].save(tmp_path / "whole.npz")
    table = hp.Live.restore(tmp_path / "whole.npz").finish().table
    assert table.equals(trackers[1].finish().table) and table["t_s"][0] == 0


def test_a_file_that_is_no_tracker_is_refused(tmp_path):
    hp.Live("plain").save(whole := tmp_path / "whole.npz")
    (tmp_path / "cut.npz").write_bytes(whole.read_bytes()[:9000])
    np.savez(tmp_path / "other.npz", header=np.array([{"a": 1}]))
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(tmp_path / "part.npz", "w") as part:
        part.writestr("header.npy", source.read("header.npy"))
    for name in ("cut.npz", "other.npz", "part.npz", "absent.npz"):
        with pytest.raises(InputError, match=rf"{name}: it .* Live\.save wrote"):
            hp.Live.restore(tmp_path / name)


def test_a_file_never_brings_code(tmp_path):
    hp.Live("plain").save(tmp_path / "state.npz")
    arrays = dict(np.load(tmp_path / "state.npz"))
    header = arrays["header"].tobytes().replace(b'"length": "weinberg"', b'"length": "mylab.fixed"')
    np.savez(tmp_path / "state.npz", **arrays | {"header": np.frombuffer(header, np.uint8)})
    with pytest.raises(UsageError, match="Give that pipeline again"):
        hp.Live.restore(tmp_path / "state.npz")
    assert hp.Live.restore(tmp_path / "state.npz", hp.load_pipeline("plain")).position is None


def test_the_pure_function_maps_over_walkers():
    walks = [
        simulate([Straight(12), Turn(90), Straight(12)], n, start_heading_deg=20 * n)
        for n in range(3)
    ]
    # More than one block of lanes, and no multiple of it.
    signals = jax.tree.map(
        lambda part: np.tile(part.T, 6).T, hp.to_signals([w.recording for w in walks])
    )
    plain, mapped = hp.load_pipeline("plain"), jax.jit(jax.vmap(live.advance, (None, 0, 0, None)))
    first = states = together = jax.tree.map(lambda part: np.stack([part] * 18), live.begin())
    for at in range(0, 800, 40):
        pieces = jax.tree.map(lambda part, at=at: part[:, at : at + 40], signals)
        states = mapped(plain.params, states, pieces, plain.stages)
        together = live.advance_all(plain, together, pieces)
    assert jax.tree.map(np.shape, states) == jax.tree.map(np.shape, first)
    for lane in (0, 1, 17):
        alone = hp.Live("plain")
        alone.push(**next(cut(columns_of(walks[lane % 3].recording), 801)))
        for present in (states.present, together.present):
            found = present.x_m[lane], present.y_m[lane]
            assert found == pytest.approx(alone.position[1:3], abs=0.05) and np.hypot(*found) > 8
    with pytest.raises(UsageError, match="multiple of 40"):
        live.advance(plain.params, live.begin(), hp.to_signals(walks[0].recording), plain.stages)
