"""What each ingredient of the default pipeline contributes: the test figures without it.

python experiments/ingredients.py    (HAAPDR_SHARED holds corpus/)
"""

from shipping import in_corpus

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


def main() -> None:
    sources = {n: [s for s in in_corpus([n], "test") if only in s.name] for n, only, _ in COLUMNS}
    recordings = {name: [hp.read_recording(s.path) for s in each] for name, each in sources.items()}
    titles = [f"`{name}` {figure}" for name, _, figure in COLUMNS]
    lines = [f"| Part removed | {' | '.join(titles)} |", "| --- " * (len(titles) + 1) + "|"]
    for ingredient, overrides in WITHOUT.items():
        pipeline = hp.load_pipeline("default", overrides)
        # One at a time, they all share a compiled program.
        tracks = {name: [hp.track(r, pipeline) for r in each] for name, each in recordings.items()}
        scores = {name: hp.score(sources[name], tracks[name]).figures for name in sources}
        cells = [f"{scores[name][figure]:.2f}" for name, _, figure in COLUMNS]
        lines.append(f"| {ingredient} | {' | '.join(cells)} |")
    print("\n".join(lines))


if __name__ == "__main__":
    main()
