import pytest
from wu_route import errors_m, found_pct, walkers

import haapdr_jax as hp

ATTITUDE = ("save_attitude=true",)


@pytest.mark.parametrize(
    "corpus_set, only, keys, limits",
    [
        ("malls", "", (), {"position_m": 3.1, "leg_m": 1.4, "doors_per_hour": 3}),
        ("museum", "", (), {"position_m": 2.0}),
        ("campus", "", (), {"position_m": 6.5}),
        ("advio", "", (), {"position_pct": 9, "height_m": 0.4}),
        ("steps", "", (), {"steps_pct": 3}),
        ("oxford", "", (), {"steps_pct": 1}),
        ("mocap", "nexus5", ATTITUDE, {"attitude_deg/clean": 2.8, "attitude_deg/disturbed": 5}),
    ],
)
def test_default_keeps_its_errors_small(figures, corpus_set, only, keys, limits):
    found = figures(corpus_set, "pipeline=default", *keys, only=only)
    assert {name: found[name] for name, most in limits.items() if found[name] > most} == {}


def test_on_the_simulated_route_the_default_beats_the_paper_which_finds_doors_and_turns():
    walks = walkers()
    paper, default = (
        hp.track([w.recording for w in walks], name) for name in ("haapdr", "default")
    )
    assert errors_m(walks, default).mean() <= errors_m(walks, paper).mean() <= 4.5
    assert found_pct(walks, paper, "door") >= 95
    assert found_pct(walks, paper, "turn_90", "turn_180") >= 95
