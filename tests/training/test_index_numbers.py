"""Every trainer reads the numbers of index.csv alike."""

import pytest

import haapdr_jax as hp
from haapdr_jax.simulate import Walk, simulate
from haapdr_jax.training import convlstm, motion


@pytest.fixture
def sources(tmp_path):
    walk = simulate([Walk(3)], 0)
    for name in ("good", "wordy"):
        walk.write(tmp_path / name)
    rows = ["id,distance_m,walk_start_s,walk_end_s", "good,NaN,0,2", "wordy,3,soon,2"]
    (tmp_path / "index.csv").write_text("\n".join(rows))
    return hp.find_recordings(tmp_path)


@pytest.mark.parametrize("read", [convlstm.read, motion.read_annotated])
def test_a_word_for_a_number_leaves_its_recording_out(sources, read):
    with pytest.warns(UserWarning, match="wordy was left out.*walk_start_s='soon'"):
        usable, skipped = read(sources)
    assert (len(usable), list(skipped)) == (1, ["wordy"])


def test_nan_is_an_empty_cell_and_never_a_target(sources):
    (good,), _ = motion.read_annotated(sources[:1])
    assert "distance_m" not in good.info
