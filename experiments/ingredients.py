"""What each ingredient of the default pipeline contributes: the test figures without it."""

from corpus import Corpus, argument_parser
from tables import header, row

import haapdr_jax as hp

OFF = 1e4
WITHOUT = {
    "None": {},
    "The pull, for direction": {"pull.angle_deg": OFF},
    "The pull, for scale": {"pull.scale": OFF},
    "The sensors' biases in the pull": {"pull.gyro_bias_deg_s": 1e-3, "pull.acc_bias_m_s2": 1e-4},
    "The lever arm in the pull": {"pull.lever_m": 1e-4},
    "A misalignment that holds still": {"misalignment.slip_deg": 60},
    "The phone's front": {"misalignment.front_noise_deg": OFF},
    "Following sidesteps": {"misalignment.sidestep_deg": OFF},
    "The network's expected errors": {
        f"{key}_sigmas": 1e-4
        for key in ("misalignment.noise", "misalignment.network", "scale.network")
    },
    "The network's correction of the step": {"walker.correction": 0},
    "Deepening short halts": {"halts.power": 1e-3},
    "Passing doors as Wu does": {"stages.door_correction": "none"},
    "Stairs by the barometer": {"treads.rise_m": OFF},
    "Doubting stairs without one": {"treads.odds": 1},
    "The heading's estimate of drift": {"solver.rest_deg_s": OFF, "solver.straight_deg_s": OFF},
    "Its right angles": {"solver.square_deg": OFF},
    "Its weighting of the compass": {
        f"solver.{k}": OFF for k in ("compass_scatter", "local_scatter", "field_ut")
    },
    "Its lasting error of the compass": {"stages.heading": "solver"},
    "Its hard-iron offset": {"solver.iron_prior_m": 1e6},
}
# Set, pattern for the ids, and figure.
COLUMNS = [
    ("vicon", "", "direction_deg/bag"),
    ("offices", "", "position_pct"),
    ("offices", "", "path_pct"),
    ("arcore", "", "direction_deg"),
    ("advio", "", "position_pct"),
    ("outdoor", "", "position_pct"),
    ("streets", "", "position_pct"),
    ("mocap", "nexus5", "direction_deg"),
    ("malls", "", "position_m"),
    ("museum", "", "position_m"),
    ("campus", "", "position_m"),
]


def main(corpus: Corpus) -> None:
    present = corpus.present((name for name, *_ in COLUMNS), "some columns")
    columns = [column for column in COLUMNS if column[0] in present]
    if not columns:
        return
    sources = {name: corpus.sources([name], "test", only or None) for name, only, _ in columns}
    recordings = {name: [hp.read_recording(s.path) for s in each] for name, each in sources.items()}
    rows = []
    for ingredient, overrides in WITHOUT.items():
        pipeline = hp.load_pipeline("default", overrides)
        # One at a time, they all share a compiled program.
        tracks = {name: [hp.track(r, pipeline) for r in each] for name, each in recordings.items()}
        scores = {name: hp.score(sources[name], tracks[name]).figures for name in sources}
        rows.append([ingredient, *(f"{scores[name][figure]:.2f}" for name, _, figure in columns)])
    # All at once, since train_default.py runs another script beside this one.
    header("Ingredients", "Part removed", *(f"`{name}` {figure}" for name, _, figure in columns))
    for cells in rows:
        row(*cells)


if __name__ == "__main__":
    main(argument_parser(__doc__).parse_args().corpus)
