import shutil

import pytest

import haapdr_jax as hp


@pytest.mark.parametrize(
    "corpus_set, figure, most",
    [
        ("malls", "position_m", 3.6),
        ("museum", "position_m", 3.2),
        ("oxford", "steps_pct", 1),
        ("advio", "height_m", 0.6),
    ],
)
def test_plain_keeps_its_accuracy(figures, corpus_set, figure, most):
    assert figures(corpus_set, "pipeline=plain")[figure] <= most


@pytest.mark.parametrize("pipeline", ["plain", "default"])
@pytest.mark.parametrize(
    "sample, steps, slack",
    [("sensor-logger/ios-2021-28-steps", 28, 2), ("phyphox/ios-loop-168-steps", 168, 5)],
)
def test_counted_walks_as_folders_and_zips(shared, tmp_path, pipeline, sample, steps, slack):
    folder = shared / "formats" / sample
    for track in hp.track([folder, shutil.make_archive(tmp_path / "w", "zip", folder)], pipeline):
        assert track.summary["steps"] == pytest.approx(steps, abs=slack)
