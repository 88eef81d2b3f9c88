import pytest
from fit_lengths import before_and_after


@pytest.mark.parametrize("poses", ["hold", "[a-z]+"], ids=["in the hand", "in all poses"])
def test_a_fit_to_short_walks_makes_the_long_ones_a_fifth_better(shared, poses):
    before, after = before_and_after(shared, poses)
    assert after <= 0.8 * before
