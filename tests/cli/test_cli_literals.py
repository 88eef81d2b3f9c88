"""The configs that are composed without Hydra are the ones that Hydra composes."""

import pytest

from haapdr_jax.cli import through_hydra
from haapdr_jax.cli.commands import COMMANDS
from haapdr_jax.cli.literals import compose_literals, is_literal
from haapdr_jax.pipeline.config import pipeline_names

LITERALS = "0 -0 -12 0.50 -0.0 1e3 2.5e-05 TRUE False Null none e5 info a_b '' '1' 'a,b' [1,'x]',y]"
OTHERS = "007 1_000 +1 .5 1. 1E3 inf NaN -inf 1,2 [] [[1]] {a:1} ${seed} '???' 'a\\'b' a-b ٣"


@pytest.mark.parametrize(
    ("command", "overrides"),
    [
        *((command, []) for command in COMMANDS),
        *(("train", ["pipeline.peaks.peak=9", f"pipeline={name}"]) for name in pipeline_names()),
        ("survey", ["plans.corner_m=[3.5]", "plans.names.wall=[a,b]", "read.acc='a b'"]),
        ("track", ["start.x_m=1", "start.x_m=2", "report=false", "export=[tum,gpx]", "map=null"]),
    ],
)
def test_a_config_equals_hydras(command, overrides):
    # As text, so that the order of keys and the types of numbers count.
    found = compose_literals(command, overrides)
    assert repr(found) == repr(through_hydra.compose(command, overrides))


def test_a_value_is_read_as_hydra_reads_it():
    for text in LITERALS.split():
        found = compose_literals("inspect", [f"only={text}"])["only"]
        assert repr(found) == repr(through_hydra.parse(f"only={text}").value())
    assert not any(map(is_literal, OTHERS.split()))


@pytest.mark.parametrize("line", ["sed=1", "+seed=1", "start=1", "seed.x=1", "hydra.verbose=true"])
def test_anything_else_is_left_to_hydra(line):
    assert compose_literals("track", [line]) is None


def test_an_override_does_not_outlast_its_job():
    before = repr(compose_literals("track", []))
    compose_literals("track", ["pipeline.network.scale=2", "start.x_m=1"])
    assert repr(compose_literals("track", [])) == before
