"""Tables 8 and 9 of Wu 2021 beside ours, and its turn correction in buildings that are not square.

The simulated parts need no data.
"""

from collections.abc import Sequence

import numpy as np
from corpus import Corpus, argument_parser, unless_absent
from tables import header, row
from wu_route import (
    PIPELINES,
    STRATEGIES,
    errors_m,
    found_pct,
    table_9_header,
    table_9_row,
    tracks_of,
    walkers,
)

import haapdr_jax as hp
from haapdr_jax.simulate import Lateral, Stairs, Stand, Straight, simulate

PAPER_TABLE_8 = {"walk": 99.53, "lateral": 98.5, "stairs_up": 99.49, "stairs_down": 99.49}
LEGS = {
    "walk": Straight(25),
    "lateral": Lateral(12),
    "stairs_up": Stairs(5.1, treads=30),
    "stairs_down": Stairs(-5.1, treads=30),
}
TITLES = [f"`{name}`" for name in PIPELINES]


def step_row(activity: str, data: str, true: list[int], found: Sequence[list[int]]) -> None:
    shares = (100 * (1 - np.abs(np.subtract(each, true)).sum() / sum(true)) for each in found)
    cells = (f"{share:.1f}" for share in shares)
    row(f"`{activity}`", data, sum(true), *cells, PAPER_TABLE_8[activity])


def table_8(corpus: Corpus) -> None:
    header("Table 8: accuracy of step counts, %", "Activity", "Data", "Steps", *TITLES, "Paper")
    for activity, leg in LEGS.items():
        walks = [simulate([Stand(2), leg, Stand(2)], 910_000 + seed) for seed in range(20)]
        tracks = (hp.track([walk.recording for walk in walks], name) for name in PIPELINES)
        found = [[track.summary["steps"] for track in each] for each in tracks]
        step_row(activity, "simulated", [walk.steps for walk in walks], found)
    with unless_absent("the real steps"):
        held = [s for s in corpus.sources(["steps"], "test") if s.info["pose"] == "hold"]
        spans = [(float(s.info["walk_start_s"]), float(s.info["walk_end_s"])) for s in held]
        found = []
        for name in PIPELINES:
            tables = (track.table for track in hp.track([each.path for each in held], name))
            within = zip(tables, spans, strict=True)
            found.append([t["step"].filter(t["t_s"].is_between(*at)).sum() for t, at in within])
        step_row("walk", "real, `steps`", [int(source.info["steps"]) for source in held], found)


def table_9() -> None:
    walks = walkers()
    for name in PIPELINES:
        table_9_header(f"`{name}`, simulated")
        tracks = {}
        for strategy, switches in STRATEGIES.items():
            tracks[strategy] = tracks_of(walks, hp.load_pipeline(name, switches))
            errors = errors_m(walks, tracks[strategy])
            table_9_row(strategy, errors.mean(), list(errors))
        doors = found_pct(walks, tracks["Both"], "door")
        turns = found_pct(walks, tracks["Both"], "turn_90", "turn_180")
        print(f"\nIt finds {doors:.1f}% of the doors and {turns:.1f}% of the turns.")
    errors = errors_m(walks, tracks_of(walks, "default")).mean(1)
    astray = f"{(errors > 6).sum()} of {len(errors)} walkers"
    print(f"\nThe default is off by {errors.mean():.2f} m, and by over 6 m for {astray}.")


def other_buildings(corpus: Corpus) -> None:
    sets = corpus.present(["malls", "museum", "campus"], "a column of real positions")
    variants = {
        "`haapdr`": ("haapdr", {}),
        "`haapdr`, no turn corrected": ("haapdr", STRATEGIES["Doors"]),
        "`haapdr`, every turn corrected": ("haapdr", {"rotation.guard_deg": 180}),
        "`haapdr_published`": ("haapdr_published", {}),
        "`haapdr_published`, no turn corrected": ("haapdr_published", STRATEGIES["Doors"]),
    }
    if sets:
        header("`position_m` on the test splits, real", "Pipeline", *(f"`{s}`" for s in sets))
        for title, (name, switches) in variants.items():
            keys = f"pipeline={name}", *(f"pipeline.{k}={value}" for k, value in switches.items())
            row(title, *(f"{corpus.figures(each, '', *keys)['position_m']:.2f}" for each in sets))


if __name__ == "__main__":
    given = argument_parser(__doc__).parse_args()
    table_8(given.corpus)
    table_9()
    other_buildings(given.corpus)
