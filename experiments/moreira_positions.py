"""Positions on a map, over several seeds: the tables of accuracy.md and of Moreira 2021's page.

    python experiments/moreira_positions.py [TABLE [CASE...]] [--corpus FOLDER] [--seeds N]

`headline` scores a pipeline as it is. `layers` switches off one layer of the filter at a time, and
`constants` changes one choice of `convlstm` at a time. Without a table, it prints all three.
"""

import map_cases
import numpy as np
from corpus import Corpus, argument_parser, unless_absent
from tables import header, row

import haapdr_jax as haapdr
from haapdr_jax.runtime import cpu

# Table 3 of Moreira 2021: centroid error in metres, and floor changes found in percent.
PAPER = {"barometer alone": (3.33, 66), "activities alone": (2.52, 84), "both": (2.41, 89)}
WITHOUT = {
    "both": None,
    "barometer alone": "activity",
    "activities alone": "barometer",
    "no plan": "plan",
    "no Wi-Fi": "wifi",
    "no magnetic field": "magnetic",
    "no crowding penalty": "crowding",
    "no waypoints": "waypoints",
}
# Fewer than either pipeline has, as the tables of layers and constants take hundreds of runs.
PARTICLES = 8192
# What each set has nothing of, or the pipeline does not use.
IDLE = {
    "museum": {"plan"},
    "campus": {"wifi", "magnetic", "waypoints"},
    "malls": {"barometer", "activity"},
    "convlstm": {"waypoints"},
    "default": set(),
}
CHANGES = {
    "none": {},
    "the default's heading noise": {
        "particles.heading_deg": 0.65,
        "particles.odd_heading": 2.0,
        "particles.turning": 0.03,
    },
    "the default's tempered start": {"particles.start": 0.35},
    "no cost for unsurveyed places": {"significance.unsurveyed": 0.0},
    "the compass in the heading": {"stages.heading": "complementary"},
}
HEADLINE = "position_m", "first_m", "final_error_m", "floor_pct", "within_95_pct", "radius_95_m"
BRIEF = "position_m", "floor_changes_pct"


def cells(
    cases: list[map_cases.Case], pipeline: haapdr.Pipeline, seeds: int, names: tuple[str, ...]
) -> list[str]:
    """The mean and standard deviation of each figure."""
    runs = [map_cases.figures(cases, pipeline, seed) for seed in range(seeds)]
    columns = ([run.get(name) for run in runs] for name in names)
    return ["" if None in each else f"{np.mean(each):.2f} ± {np.std(each):.2f}" for each in columns]


def headline(corpus: Corpus, name: str, pipelines: list[str], seeds: int) -> None:
    cases = map_cases.CASES[name](corpus)
    header(name, "Pipeline", *HEADLINE)
    for pipeline in pipelines:
        row(pipeline, *cells(cases, haapdr.load_pipeline(pipeline), seeds, HEADLINE))
    if name == "museum_unsurveyed" and "default" in pipelines:
        print(map_cases.sigma_by_distance(cases), flush=True)


def layers(corpus: Corpus, name: str, pipelines: list[str], seeds: int) -> None:
    cases = map_cases.CASES[name](corpus)
    for pipeline in pipelines:
        header(f"{name}, {pipeline}", "Layers", *BRIEF, "Paper")
        for label, layer in WITHOUT.items():
            if layer in IDLE[name.partition("_")[0]] | IDLE[pipeline]:
                continue
            changes = {f"layers.{layer}": False} if layer else {}
            chosen = haapdr.load_pipeline(pipeline, changes | {"particles.count": PARTICLES})
            paper = "{}, {}%".format(*PAPER[label]) if label in PAPER else ""
            row(label, *cells(cases, chosen, seeds, BRIEF), paper)


def constants(corpus: Corpus, name: str, _: list[str], seeds: int) -> None:
    cases = map_cases.CASES[name](corpus)
    header(f"{name}, convlstm", "Change", *BRIEF)
    for label, changes in CHANGES.items():
        chosen = haapdr.load_pipeline("convlstm", changes | {"particles.count": PARTICLES})
        row(label, *cells(cases, chosen, seeds, BRIEF))


# Each table, its usual cases and its usual pipelines.
TABLES = {
    "headline": (headline, [name for name in map_cases.CASES if "train" not in name], ["default"]),
    "layers": (layers, ["museum", "campus"], ["default", "convlstm"]),
    "constants": (constants, ["museum_training", "museum"], ["convlstm"]),
}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("table", nargs="?", choices=TABLES)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(map_cases.CASES)}")
    parser.add_argument("--pipeline", choices=("default", "convlstm"), help="only this one")
    parser.add_argument("--seeds", type=int, default=10)
    given = parser.parse_args()
    if unknown := set(given.cases) - set(map_cases.CASES):
        parser.error(f"there is no case {min(unknown)}")
    cpu.start(keep_programs=True)
    for title in [given.table] if given.table else TABLES:
        table, cases, pipelines = TABLES[title]
        pipelines = [given.pipeline] if given.pipeline else pipelines
        for name in given.cases or cases:
            with unless_absent(f"{title} of {name}"):
                table(given.corpus, name, pipelines, given.seeds)


if __name__ == "__main__":
    main()
