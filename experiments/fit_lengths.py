"""Fit each test person's 15 m walks of `lengths`, and score their 108 m walks."""

from pathlib import Path

from corpus import argument_parser, unless_absent
from tables import header, row

import haapdr_jax as hp
from haapdr_jax.runtime import cpu


def before_and_after(
    lengths: Path, poses: str, pipeline: str = "default"
) -> tuple[list[hp.Source], list[hp.Track], list[hp.Track]]:
    """The long walks in these poses, a pattern, tracked without a fit and with their walker's."""
    short, long = (
        hp.find_recordings(lengths, split="test", only=f"-{poses}-.*-{length}")
        for length in ("short", "long")
    )
    fits = {
        person: hp.fit([source for source in short if source.info["person"] == person], pipeline)
        for person in dict.fromkeys(source.info["person"] for source in long)
    }
    before = [hp.track(source.path, pipeline) for source in long]
    after = [hp.track(source.path, fits[source.info["person"]].pipeline) for source in long]
    return long, before, after


def main(lengths: Path, pipeline: str) -> None:
    cpu.start(keep_programs=True)
    header("The long walks", "Poses", "`distance_pct` before", "after")
    for title, poses in (("In the hand", "hold"), ("All four", "[a-z]+")):
        sources, *both = before_and_after(lengths, poses, pipeline)
        row(title, *(f"{hp.score(sources, tracks).figures['distance_pct']:.2f}" for tracks in both))


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("pipeline", nargs="?", default="default", help="the pipeline to fit")
    given = parser.parse_args()
    with unless_absent("the fits"):
        main(given.corpus.folder("lengths"), given.pipeline)
