"""Plans in GeoJSON: their names, units and faults, the settings, and real ones."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import shapely
import yaml
from PIL import Image
from plan_samples import HALL, centres, joined, kinds_at, mask, read, write
from shapely import box

from haapdr_jax.errors import InputError, UsageError
from haapdr_jax.io.plans.read import read_plans
from haapdr_jax.io.plans.settings import PlanSettings, plan_settings


@pytest.mark.parametrize(
    ("name", "kind", "warning"),
    [
        (" ELEVATOR ", "lift", None),
        ("Escalator", "stairs", None),
        ("Stairscase", "stairs", "'Stairscase' as stairs"),
        ("Rooms", "room", "'Rooms' as room"),
        ("A-WALL-EXT", "wall", "as wall"),
        ("LiftDoor", "door", "as door"),
        ("Roof", "open", "ignored: 'Roof'"),
        ("Mall", "open", "ignored: 'Mall'"),
        ("furniture", "open", "ignored: 'furniture'"),
    ],
)
def test_names(drawn, name, kind, warning):
    plan = drawn(HALL, (name, box(2, 2, 4, 3)))
    assert kinds_at(plan, (3, 2.5)) == [kind]
    assert warning in "".join(plan.warnings) if warning else not plan.warnings


def test_own_names_and_property_come_first(drawn):
    features = [({"Art": "Shop", "type": "lift"}, HALL[1]), ({"Art": 7}, box(2, 2, 4, 4))]
    plan = drawn(*features, type_property="art", names={"open": ["shop"], "wall": 7})
    assert kinds_at(plan, (9, 9), (3, 3)) == ["open", "wall"]
    with pytest.raises(InputError, match=r"no feature has the property 'use'.*art"):
        drawn(*features, type_property="use")


def test_floor_info_stretches_the_outline(tmp_path):
    shop = box(120.001, 30.0005, 120.002, 30.001)
    write(tmp_path / "B2/geojson_map.json", ({}, box(120, 30, 120.004, 30.001)), ({}, shop))
    (tmp_path / "B2/floor_info.json").write_text('{"map_info": {"width": 80, "height": 20}}')
    Image.new("L", (4, 4)).save(tmp_path / "B2/floor_image.png")
    [(floor, plan)] = read_plans({tmp_path: None}, PlanSettings()).items()
    assert floor == -2
    assert np.array_equal(
        mask(plan, "closed"), shapely.contains_xy(box(20, 10, 40, 20), *centres(plan))
    )


def test_degrees_share_one_origin(tmp_path):
    write(tmp_path / "floor0.geojson", ({}, box(10, 60, 10.001, 60.001)))
    write(tmp_path / "floor1.geojson", ({}, box(10.001, 60.001, 10.002, 60.002)))
    # At 60° north, a degree is 55,800 m along the parallel and 111,412 m along the meridian.
    for origin, steps in ((None, 1), ([9.999, 59.999], 2)):
        plan = read_plans({tmp_path: None}, plan_settings({"origin_deg": origin}))[1]
        x_m, y_m = (at[mask(plan, "open")] for at in centres(plan))
        expected = np.outer([steps, steps + 1], [55.8, 111.412])
        assert np.allclose([[x_m.min(), y_m.min()], [x_m.max(), y_m.max()]], expected, atol=0.2)
        assert ("[10.0000000,60.0000000]" in "".join(plan.warnings)) == (origin is None)
    with pytest.raises(InputError, match=r"km from the origin.*\[longitude,latitude\]"):
        read_plans({tmp_path: None}, plan_settings({"origin_deg": [60, 10]}))


def test_web_mercator_is_shrunk_to_the_ground(tmp_path):
    path = write(tmp_path / "plan.geojson", ({}, box(0, 8399738, 100, 8399838)))
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    path.write_text(json.dumps(json.loads(path.read_text()) | {"crs": crs}))
    assert mask(read(path), "open").sum() * 0.2**2 == pytest.approx(50 * 50, rel=0.01)


def test_ambiguous_units_are_refused_until_set(drawn):
    with pytest.raises(InputError, match=r"plans\.units=metres"):
        drawn(({}, box(0, 0, 1.6, 1.6)))
    assert mask(drawn(({}, box(0, 0, 1.6, 1.6)), units="metres"), "open").sum() == 64


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(tmp_path, encoding):
    path = write(tmp_path / "plan.geojson", HALL, ("X", box(2, 2, 4, 3)))
    path.write_text(path.read_text().replace("X", "Tür"), encoding)
    assert kinds_at(read(path, names={"door": ["TÜR"]}), (3, 2.5)) == ["door"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "not JSON"),
        ('{"features": [', "not JSON"),
        ("42", "no geometry"),
        ('{"features": [{"geometry": null}]}', "no geometry"),
        ('{"features": [3]}', "feature 1 is not laid out"),
        ('{"type": "Polygon", "coordinates": [[0, 0], [1, 1]]}', r"not \[x, y\]"),
        ('{"type": "Circle", "coordinates": [0, 0]}', "unknown geometry type"),
        ('{"type": "LineString", "coordinates": [[0, 0], [NaN, 1]]}', "NaN"),
        ('{"type": "Point", "coordinates": [0, "N/A"]}', "not a number.*N/A"),
        ([("Wall", HALL[1])], "nothing on floor 0 is walkable"),
        ([("Room", box(0, 0, 40_000, 20_000))], "measures 4e.04 by"),
        ([("Room", box(30, 120, 30.001, 120.001))], "longitude then latitude"),
        ([("Wand", box(0, 0, 5, 5)), ("Raum", box(6, 0, 9, 5))], r"'Wand'.*plans\.names"),
    ],
)
def test_invalid_plans(tmp_path, content, cause):
    path = tmp_path / "plan.geojson"
    path.write_text(content) if isinstance(content, str) else write(path, *content)
    with pytest.raises(InputError, match=rf"plan\.geojson: .*{cause}"):
        read(path)


def test_missing_plans(tmp_path):
    with pytest.raises(InputError, match="holds no floor plan"):
        read(tmp_path)
    with pytest.raises(InputError, match=r"gone\.png: No such file"):
        read(tmp_path / "gone.png")


def test_the_configuration_has_the_default_settings():
    block = yaml.safe_load((Path(__file__).parents[2] / "conf/plans.yaml").read_text())["plans"]
    assert plan_settings(block) == plan_settings({}) == PlanSettings()


@pytest.mark.parametrize(
    "block",
    [
        {"cell": 1},
        {"cell_m": 0},
        {"cell_m": True},
        {"pixel_m": float("nan")},
        {"units": "furlongs"},
        {"origin_deg": [30, 120]},
        {"corner_m": 3},
        {"type_property": ["a"]},
        {"names": ["wall"]},
        {"names": {"roof": ["a"]}},
        {"names": {"wall": ["a"], "door": ["A"]}},
        {"colours": {"lift": [0, 0, 256]}},
    ],
)
def test_wrong_settings_name_their_key(block):
    with pytest.raises(UsageError, match=rf"plans\.{next(iter(block))}"):
        plan_settings(block)


def test_heavy_libraries_wait_for_a_plan():
    heavy = {"shapely", "PIL", "pyproj", "ezdxf"}
    code = f"import sys, haapdr_jax.io.plans.read; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_campus_truth_is_joined_by_walkable_cells(shared):
    campus = shared / "corpus/campus"
    plans = read_plans({campus / "plans": None}, PlanSettings())
    truth = pl.concat(pl.read_parquet(path) for path in campus.glob("*/truth.parquet"))
    assert list(plans) == [0, 1, 4]
    for floor, plan in plans.items():
        assert joined(plan, *truth.filter(floor=floor).select("x_m", "y_m").rows())
        assert mask(plan, "stairs").any() and mask(plan, "lift").any()


def test_mall_waypoints_lie_in_the_open(shared):
    malls = shared / "corpus/malls"
    index = pl.read_csv(malls / "index.csv").filter(split="train")
    kinds = []
    for (folder, floor), walks in index.group_by("plan", "floor"):
        plan = read_plans({malls / folder: None}, PlanSettings())[floor]
        truth = pl.concat(pl.read_parquet(malls / name / "truth.parquet") for name in walks["id"])
        kinds += kinds_at(plan, *truth.select("x_m", "y_m").rows())
    assert kinds.count("open") > 0.99 * len(kinds)
