"""The figures of docs/reference/papers/zhao-2019.md, with a little room."""

import json
import subprocess
import sys

from zhao_directions import start_heading_deg

import haapdr_jax as hp


def test_pocket_finds_the_walking_direction(figures):
    assert figures("mocap", "pipeline=pocket", only="nexus5.*pocket")["direction_deg"] <= 8.5


def test_pocket_in_the_vicon_room_with_and_without_the_start_heading(shared, tmp_path):
    folder = shared / "corpus" / "vicon"
    sources = hp.find_recordings(folder, only="pocket")
    untold = [hp.read_recording(source.path) for source in sources]
    starts = [{"heading_deg": start_heading_deg(source)} for source in sources]
    told = [hp.tell(each, start=start) for each, start in zip(untold, starts, strict=True)]
    for recordings, limit_deg in ((untold, 4.0), (told, 5.7)):
        out = tmp_path / str(limit_deg)
        for source, track in zip(sources, hp.track(recordings, "pocket"), strict=True):
            hp.write_track(track, out / source.name)
        command = [sys.executable, shared / "score.py", folder, out, "--only", "pocket"]
        found = json.loads(subprocess.check_output(command))
        assert found["direction_deg"] <= limit_deg
