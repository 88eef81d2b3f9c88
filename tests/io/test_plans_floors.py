"""Which floor a plan is, by its name or its properties."""

import pytest
from plan_samples import HALL, kinds_at, mask, read, write
from shapely import box

from haapdr_jax.errors import InputError
from haapdr_jax.io.plans.read import read_plans
from haapdr_jax.io.plans.settings import PlanSettings


@pytest.mark.parametrize(
    ("name", "floor"),
    [
        ("floor4.geojson", 4),
        ("floor-1.geojson", -1),
        ("Main Level_2.json", 2),
        ("B1/geojson_map.json", -1),
        ("F1/geojson_map.json", 0),
        ("site2-3F.geojson", 2),
        ("F1/floor3.geojson", 3),
        ("7.geojson", 7),
        ("ground.geojson", 0),
    ],
)
def test_floor_from_a_name(tmp_path, name, floor):
    path = write(tmp_path / name, HALL)
    for given in (path, path.parent, tmp_path):
        assert list(read_plans({given: None}, PlanSettings())) == [floor]
    assert list(read_plans({tmp_path: None, path: 9}, PlanSettings())) == [9]


def test_floor_from_a_property(tmp_path):
    lift = ({"type": "lift", "level": "0;1;2"}, box(1, 1, 3, 3))
    halls = [({"type": "hall", "Level": n}, box(0, 0, 10 + n, 10)) for n in (0, 2.0)]
    path = write(tmp_path / "plan.geojson", *halls, lift)
    plans = read_plans({path: None}, PlanSettings())
    assert {n: mask(plan, "open").sum() for n, plan in plans.items()} == {0: 2400, 2: 2900}
    assert [kinds_at(plan, (2, 2)) for plan in plans.values()] == [["lift"]] * 2
    assert list(read_plans({write(path, halls[1], lift): None}, PlanSettings())) == [2]
    with pytest.raises(InputError, match="several floors, but one has none"):
        read(write(path, *halls, HALL))


def test_a_range_of_floors_and_an_outline_without_one(tmp_path):
    rooms = [({"type": "room", "level": n}, box(n + 1, 0, n + 2, 4)) for n in (-1, 0, 1)]
    lift = ({"type": "lift", "level": "-1-0"}, box(7, 7, 9, 9))
    path = write(tmp_path / "plan.geojson", ("outline", HALL[1]), lift, *rooms)
    plans = read_plans({path: None}, PlanSettings())
    assert [kinds_at(plan, (8, 8))[0] for plan in plans.values()] == ["lift", "lift", "open"]


def test_doubtful_floors_are_reported(tmp_path):
    for name, floor, warning in (("plan", 0, "so it is floor 0"), ("floor-2", -2, "as a minus")):
        plans = read_plans({write(tmp_path / f"{name}.geojson", HALL): None}, PlanSettings())
        assert warning in plans[floor].warnings[0]


@pytest.mark.parametrize(
    ("names", "told", "cause"),
    [
        (["east", "floor1"], None, "nothing says which floor"),
        (["floor0", "F1"], None, "both floor 0"),
        (["B1_floor2"], None, "could be floor -1 or 2"),
        (["F0", "F1"], None, "could be floor"),
        (["floor-0", "floor-1"], None, "above or below ground"),
        (["floor0", "floor1"], 5, "should hold floor 5"),
    ],
)
def test_ambiguous_floors_are_refused(tmp_path, names, told, cause):
    for name in names:
        write(tmp_path / f"{name}.geojson", HALL)
    with pytest.raises(InputError, match=f"{cause}.*such as floor0"):
        read_plans({tmp_path: told}, PlanSettings())
