import pytest
from known_points import errors_between_known_points_m


def test_every_second_waypoint_places_the_others(shared):
    assert errors_between_known_points_m(shared / "corpus" / "malls").mean() <= 1.2


TOO_WIDE = pytest.mark.xfail(reason="sigma_m covers every test point of the museum")


@pytest.mark.parametrize("corpus_set", ["malls", pytest.param("museum", marks=TOO_WIDE)])
def test_sigma_is_honest(figures, corpus_set):
    assert 88 <= figures(corpus_set, "pipeline=default")["within_95_pct"] <= 99
