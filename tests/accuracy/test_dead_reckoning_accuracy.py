"""The stages of Moreira 2021's dead reckoning, on real test walks."""

import pytest

STAGES = (
    "pipeline=plain",
    "pipeline.stages.attitude=complementary",
    "pipeline.stages.steps=cnn",
    "pipeline.stages.length=adaptive",
    "pipeline.stages.heading=complementary",
)


@pytest.mark.parametrize(
    "corpus_set, figure, most",
    [("steps", "steps_pct", 4.2), ("oxford", "steps_pct", 0.7), ("museum", "position_m", 4.3)],
)
def test_the_stages_keep_their_accuracy(figures, corpus_set, figure, most):
    assert figures(corpus_set, *STAGES)[figure] <= most
