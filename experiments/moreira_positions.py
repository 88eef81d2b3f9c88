"""The figures of docs/maps.md and docs/convlstm.md: positions on a map, over several seeds.

python experiments/moreira_positions.py [PART...] [--seeds N]    (HAAPDR_SHARED holds corpus/)
"""

import argparse
import os
from pathlib import Path

import map_cases
import numpy as np

import haapdr_jax as haapdr
from haapdr_jax.batch.cache import enable_compilation_cache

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
# What each set has nothing of, or the pipeline does not use.
IDLE = {
    "museum": {"plan"},
    "campus": {"wifi", "magnetic", "waypoints"},
    "malls": {"barometer", "activity"},
    "convlstm": {"waypoints"},
    "default": set(),
}


def row(label: str, cases: list[map_cases.Case], pipeline: haapdr.Pipeline, seeds: int) -> str:
    runs = [map_cases.figures(cases, pipeline, seed) for seed in range(seeds)]
    cells = [
        f"{name} {np.mean(values):.2f} ± {np.std(values):.2f}"
        for name in runs[0]
        if None not in (values := [run[name] for run in runs])
    ]
    return f"  {label:<20} {'  '.join(cells)}"


def headline(corpus: Path, seeds: int) -> None:
    for pipeline in ("default", "convlstm"):
        print(pipeline)
        for name, case in map_cases.CASES.items():
            print(row(name, case(corpus), haapdr.load_pipeline(pipeline), seeds), flush=True)
    print(map_cases.sigma_by_distance(map_cases.museum_unsurveyed(corpus)))


def layers(corpus: Path, name: str, seeds: int) -> None:
    for pipeline in ("default", "convlstm"):
        print(f"{name}, {pipeline}")
        for label, layer in WITHOUT.items():
            if layer in IDLE[name] | IDLE[pipeline]:
                continue
            chosen = haapdr.load_pipeline(pipeline, {f"layers.{layer}": False} if layer else {})
            paper = "  (paper: {} m, {}%)".format(*PAPER[label]) if label in PAPER else ""
            print(row(label, map_cases.CASES[name](corpus), chosen, seeds) + paper, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["headline", "museum", "campus", "malls"])
    parser.add_argument("--seeds", type=int, default=10)
    given, corpus = parser.parse_args(), Path(os.environ["HAAPDR_SHARED"]) / "corpus"
    enable_compilation_cache()
    for part in given.parts:
        if part == "headline":
            headline(corpus, given.seeds)
        else:
            layers(corpus, part, given.seeds)


if __name__ == "__main__":
    main()
