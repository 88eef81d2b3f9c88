"""The main tables of docs/reference/accuracy.md: pipelines on the test splits."""

from corpus import Corpus, argument_parser
from tables import header, row

WIDTH = "radius_95_m / position_m"
CIRCLE = "position_m", "within_95_pct", "radius_95_m", WIDTH
# Set, pattern for the ids, and figures.
ROWS = [
    ("vicon", "", ["position_pct", "direction_deg/bag", *CIRCLE]),
    ("offices", "", ["position_pct", "path_pct", *CIRCLE]),
    ("arcore", "", ["position_pct", "direction_deg", *CIRCLE]),
    ("advio", "", ["position_pct", "height_m", *CIRCLE]),
    ("outdoor", "", ["position_pct", *CIRCLE]),
    ("streets", "walk", ["position_pct", *CIRCLE]),
    ("streets", "run", ["position_pct", *CIRCLE]),
    ("malls", "", ["leg_m", "doors_per_hour", *CIRCLE]),
    ("museum", "", ["floor_pct", *CIRCLE]),
    ("campus", "", ["floor_pct", *CIRCLE]),
    ("lengths", "", ["distance_pct"]),
    ("rides", "", ["ride_steps_per_min", "ride_m_per_min"]),
    ("steps", "", ["steps_pct"]),
    ("oxford", "", ["steps_pct"]),
    ("mocap", "nexus5", ["attitude_deg/clean", "attitude_deg/disturbed", "direction_deg", *CIRCLE]),
    ("mocap", "nexus5", [f"direction_deg/{pose}" for pose in ("hold", "call", "swing", "pocket")]),
    ("mocap", "", ["pose_pct"]),
    ("joined", "poses", ["pose_pct"]),
    ("joined", "hand", ["activity_pct"]),
    (
        "joined",
        "hand",
        [f"activity/{by}_{way}" for by in ("lift", "stairs") for way in ("up", "down")],
    ),
    ("joined", "pocket", ["activity_pct"]),
]


def with_width(found: dict[str, float]) -> dict[str, float]:
    if "radius_95_m" not in found:
        return found
    return found | {WIDTH: found["radius_95_m"] / found["position_m"]}


def main(corpus: Corpus, pipelines: list[str]) -> None:
    present = corpus.present((name for name, *_ in ROWS), "some rows")
    header("Test splits", "Set", "Figure", *(f"`{name}`" for name in pipelines))
    for name, only, figures in ROWS:
        if name not in present:
            continue
        keys = ["save_attitude=true"] * (name == "mocap")
        runs = (corpus.figures(name, only, f"pipeline={each}", *keys) for each in pipelines)
        results = list(map(with_width, runs))
        for figure in figures:
            cells = (f"{found[figure]:.2f}" if figure in found else "" for found in results)
            row(f"`{name}` {only}".strip(), f"`{figure}`", *cells)


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("pipelines", nargs="*", default=["default", "plain"], help="the columns")
    main(**vars(parser.parse_args()))
