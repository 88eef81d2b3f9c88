"""One building of 60 by 20 m in each format of plans, and ways to look at a grid."""

import json
import zipfile

import numpy as np
import shapely
from scipy.ndimage import label
from shapely import LineString, Point, box

from haapdr_jax.conventions import PLACES
from haapdr_jax.io.geodesy import to_degrees
from haapdr_jax.io.plans.read import read_plans
from haapdr_jax.io.plans.settings import plan_settings

ORIGIN = [11.568, 48.149]
OUTLINE, CORRIDOR = box(0, 0, 60, 20), box(0, 8, 60, 12)
ROOM, SHUT_ROOM = box(0, 0, 20, 8), box(0, 12, 20, 20)
STAIRS, LIFT = box(50, 0, 55, 8), box(55, 0, 58, 8)
IN_CORRIDOR, IN_ROOM, IN_SHUT_ROOM = (30, 10), (10, 4), (10, 16)
WALKABLE = [PLACES.index(kind) for kind in ("open", "room", "door", "stairs", "lift")]
HALL = ("Corridor", box(0, 0, 20, 10))
EIGHT_WAYS = np.ones((3, 3))


def read(path, **keys):
    return read_plans({path: 0}, plan_settings(keys))[0]


def floors_of(path, **keys):
    return read_plans({path: None}, plan_settings(keys))


def centres(plan):
    rows, columns = (np.indices(plan.kinds.shape) + 0.5) * plan.cell_m
    return columns + plan.corner_m[0], rows + plan.corner_m[1]


def cells(plan, points):
    at = np.floor((np.reshape(points, (-1, 2)) - plan.corner_m) / plan.cell_m).astype(int)
    return at[:, 1], at[:, 0]


def kinds_at(plan, *points):
    return [PLACES[kind] for kind in plan.kinds[cells(plan, points)]]


def mask(plan, kind):
    return plan.kinds == PLACES.index(kind)


def joined(plan, *points, ways=None):
    regions = set(label(np.isin(plan.kinds, WALKABLE), ways)[0][cells(plan, points)])
    assert 0 not in regions
    return len(regions) == 1


def area_m2(plan, kind):
    return mask(plan, kind).sum() * plan.cell_m**2


def size_m(plan):
    return tuple((np.ptp(np.argwhere(~mask(plan, "outside")), axis=0)[::-1] + 1) * plan.cell_m)


def on_earth(shape):
    return shapely.transform(shape, lambda at: np.stack(to_degrees(*at.T, ORIGIN[::-1])[::-1], 1))


def feature(properties, shape, **members):
    geometry = shape and shapely.geometry.mapping(shape)
    return {"type": "Feature", "properties": properties, "geometry": geometry, **members}


def collection(path, features, **members):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"type": "FeatureCollection", **members, "features": features}))
    return path


def write(path, *features):
    """Each feature is its type, or all its properties, and its shape."""
    listed = [
        {
            "type": "Feature",
            "properties": {"Type": said} if isinstance(said, str) else said,
            "geometry": shape if isinstance(shape, dict) else shapely.geometry.mapping(shape),
        }
        for said, shape in features
    ]
    return collection(path, listed)


def osm_storey(level):
    """Tags and shapes."""
    return [
        ({"indoor": "level", "level": level}, OUTLINE),
        ({"indoor": "corridor", "level": level}, CORRIDOR),
        ({"indoor": "room", "level": level}, ROOM),
        ({"indoor": "room", "level": level}, SHUT_ROOM),
        ({"door": "hinged", "level": level}, Point(10, 8)),
    ]


def osm_geojson(path, tagged, nest=lambda tags: tags):
    return collection(path, [feature(nest(tags), on_earth(shape)) for tags, shape in tagged])


def osm_records(tagged):
    """As Overpass gives them. A polygon with a hole is a relation, whose shell is two ways."""
    records = []

    def add(kind, **more):
        records.append({"type": kind, "id": len(records) + 1, **more})
        return len(records)

    def way(points, **more):
        ids = {at: add("node", lon=at[0], lat=at[1]) for at in dict.fromkeys(points)}
        return add("way", nodes=[ids[at] for at in points], **more)

    for tags, shape in ((tags, on_earth(shape)) for tags, shape in tagged):
        points = list(getattr(shape, "exterior", shape).coords)
        if len(points) == 1:
            add("node", lon=shape.x, lat=shape.y, tags=tags)
        elif holes := [list(ring.coords) for ring in getattr(shape, "interiors", ())]:
            members = [{"type": "way", "ref": way(at)} for at in (points[:3], points[2:], *holes)]
            add("relation", members=members, tags=tags | {"type": "multipolygon"})
        else:
            way(points, tags=tags)
    return records


def osm_xml(path, tagged):
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for one in osm_records(tagged):
        place = f' lat="{one["lat"]}" lon="{one["lon"]}"' if "lat" in one else ""
        lines.append(f'<{one["type"]} id="{one["id"]}"{place}>')
        lines += [f'<nd ref="{ref}"/>' for ref in one.get("nodes", ())]
        lines += [f'<member type="way" ref="{at["ref"]}"/>' for at in one.get("members", ())]
        lines += [f'<tag k="{key}" v="{value}"/>' for key, value in one.get("tags", {}).items()]
        lines.append(f"</{one['type']}>")
    path.write_text("\n".join([*lines, "</osm>"]))
    return path


def imdf_features():
    """By type. Only the upper floor has a void."""
    found = {}

    def add(kind, shape, key=None, **properties):
        key = key or f"{kind}-{len(found.get(kind, ()))}"
        one = feature(properties, shape and on_earth(shape), id=key, feature_type=kind)
        found.setdefault(kind, []).append(one)

    add("venue", OUTLINE.buffer(30), category="shoppingcenter")
    add("building", None, category="unspecified")
    add("footprint", OUTLINE, category="ground")
    for level, ordinal in (("low", -1), ("high", 2)):
        add("level", OUTLINE, level, ordinal=ordinal, short_name={"en": "7"})
        add("unit", CORRIDOR, f"corridor-{level}", category="walkway", level_id=level)
        units = {"walkway": box(20, 0, 50, 8), "office": ROOM, "restroom.male": SHUT_ROOM}
        units |= {"stairs": STAIRS, "elevator": LIFT, "nonpublic": box(40, 12, 60, 20)}
        for category, shape in units.items():
            add("unit", shape, category=category, level_id=level)
        for x in (10, 52):
            add("opening", LineString([(x, 8), (x + 1, 8)]), category="pedestrian", level_id=level)
    add("unit", box(25, 14, 35, 18), category="opentobelow", level_id="high")
    add("fixture", box(30, 2, 34, 4), category="water", level_id="low")
    add("amenity", Point(40, 10), category="escalator", unit_ids=["corridor-low"])
    return found


def imdf_folder(path, features=None):
    for kind, some in (features or imdf_features()).items():
        collection(path / f"{kind}.geojson", some, name=kind)
    (path / "manifest.json").write_text('{"version": "1.0.0", "language": "en"}')
    return path


def zipped(folder):
    with zipfile.ZipFile(path := folder.with_suffix(".zip"), "w") as archive:
        for file in folder.iterdir():
            archive.write(file, f"{folder.name}/{file.name}")
    return path


def dxf_document(per_metre=1000, units=4):
    """Hollow walls that run through their doors, and a door whose leaf lies along a side wall."""
    import ezdxf

    document = ezdxf.new(units=units)
    space = document.modelspace()

    def scaled(*points):
        return (np.array(points) * per_metre).tolist()

    def ring(shape, layer):
        space.add_lwpolyline(
            scaled(*shape.exterior.coords[:-1]), "xy", close=True
        ).dxf.layer = layer

    for shape in (OUTLINE, ROOM, box(0.4, 0.4, 19.9, 7.55), SHUT_ROOM, box(20, 0, 30, 8)):
        ring(shape, "A-WALL")
    door = document.blocks.new("D90")
    door.add_line((0, 0), (0, 0.9))
    door.add_arc((0, 0), 0.9, 0, 90)
    turned = {"xscale": -per_metre, "yscale": -per_metre, "layer": "A-DOOR"}
    space.add_blockref("D90", *scaled((19.8, 8)), turned)
    space.add_circle(*scaled((10, 12)), 0.3 * per_metre, {"layer": "A-DOOR-IDEN"})
    for y in np.linspace(0, 8, 33):
        space.add_line(*scaled((50, y), (55, y)), {"layer": "A-FLOR-STRS"})
    ring(LIFT, "Lifts")
    space.add_line(*scaled((55, 0), (58, 8)), {"layer": "Lifts"})
    hatch = space.add_hatch(dxfattribs={"layer": "A-WALL-PATT"})
    for shape in (box(30, 14, 36, 19), box(32, 16, 34, 18)):
        hatch.paths.add_polyline_path(scaled(*shape.exterior.coords[:-1]))
    space.add_arc(*scaled((45, 16)), 3 * per_metre, 0, 180, dxfattribs={"layer": "A-WALL"})
    ring(box(-20, -20, 90, 40), "Title")
    space.add_text("Office", dxfattribs={"layer": "A-WALL"})
    return document


def dxf_file(path, document=None, **how):
    path.parent.mkdir(parents=True, exist_ok=True)
    (document or dxf_document()).saveas(path, **how)
    return path
