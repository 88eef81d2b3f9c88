"""Shapes painted into a grid of cells, and that grid drawn."""

import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from plan_samples import EIGHT_WAYS, HALL, centres, joined, kinds_at, mask
from scipy.ndimage import label
from shapely import LineString, Point, Polygon, box
from shapely.affinity import rotate

from haapdr_jax.io.plans.grid import Grid
from haapdr_jax.report.plan import draw_plan, plan_image


@pytest.mark.parametrize("seed", range(4))
def test_areas_agree_with_shapelys_point_tests(drawn, seed):
    random = np.random.default_rng(seed)
    outline = Point(-3, 7).buffer(15).difference(Point(0, 5).buffer(2.1))
    shops = [shapely.convex_hull(shapely.multipoints(at)) for at in random.normal(0, 2, (9, 5, 2))]
    shops = [shop.reverse() if index % 2 else shop for index, shop in enumerate(shops)]
    plan = drawn(({}, outline), *((None, shop) for shop in shops))
    closed = shapely.contains_xy(shapely.union_all(shops), *centres(plan))
    assert np.array_equal(mask(plan, "closed"), closed)
    assert np.array_equal(
        mask(plan, "open"), shapely.contains_xy(outline, *centres(plan)) & ~closed
    )
    assert plan.warnings == ()


@pytest.mark.parametrize("angle", [0, 7, 30, 45, 90, 135, 161])
@pytest.mark.parametrize("wall", [LineString([(-15, 0), (15, 0)]), box(-15, 0, 15, 0.01)])
def test_thin_walls_are_watertight_and_thin(drawn, wall, angle):
    def turned(shape):
        return rotate(shape, angle, (0, 0))

    plan = drawn(("Corridor", box(-9, -9, 9, 9)), ("Wall", turned(wall)))
    walls = mask(plan, "wall")
    assert label(walls)[1] == 1
    assert not joined(plan, *(turned(Point(0, y)).coords[0] for y in (-3, 3)), ways=EIGHT_WAYS)
    apart_m = shapely.distance(turned(wall), shapely.points(*(at[walls] for at in centres(plan))))
    assert apart_m.max() <= plan.cell_m / np.sqrt(2) + 1e-6


def test_lines_through_the_corners_of_cells_leave_no_gap():
    grid = Grid.around(np.array([-9, -9, 9, 9]), 0.2)
    for ends in np.random.default_rng(0).integers(-45, 45, (300, 3, 2)) * 0.2:
        under = grid.under(np.stack([ends[:-1], ends[1:]], axis=1))
        assert label(under)[1] == 1
        centres_m = (np.argwhere(under)[:, ::-1] + 0.5) * 0.2 + grid.corner_m
        assert shapely.distance(LineString(ends), shapely.points(centres_m)).max() < 0.1415


@pytest.mark.parametrize("cell_m", [0.2, 0.5])
@pytest.mark.parametrize("angle", [0, 23, 45, 90])
@pytest.mark.parametrize(
    "door",
    [
        box(1, -0.3, 1.9, 0.3),
        box(1, 0, 1.9, 0.05),
        LineString([(1, 0.3), (1.9, 0.3)]),
        Point(1.5, 0),
    ],
)
def test_a_door_opens_its_wall_and_no_other(drawn, door, angle, cell_m):
    features = [
        ("Door", door),
        ("Corridor", box(-5, -5, 5, 5)),
        ("Wall", box(-6, -0.3, 6, 0.3)),
        ("Wall", LineString([(0.8 - cell_m, -6), (0.8 - cell_m, 6)])),
    ]
    features = [(name, rotate(shape, angle, (0, 0))) for name, shape in features]
    south, north, west = (
        rotate(Point(at), angle, (0, 0)).coords[0] for at in ((3, -3), (3, 3), (-3, 3))
    )
    plan = drawn(*features, cell_m=cell_m)
    assert joined(plan, south, north)
    assert not joined(plan, north, west, ways=EIGHT_WAYS)
    assert not joined(drawn(*features[1:], cell_m=cell_m), south, north)


def test_invalid_polygons_keep_their_area(drawn):
    bow_tie = Polygon([(2, 2), (6, 6), (6, 2), (2, 6)])
    unclosed = {"type": "Polygon", "coordinates": [[[10, 2, 9], [14, 2], [14, 6], [10, 6]]]}
    flat = {"type": "Polygon", "coordinates": [[[17, 0], [17, 10]]]}
    plan = drawn(HALL, ("Stairs", bow_tie), ("Lift", unclosed), ("Wall", flat))
    assert kinds_at(plan, (2.5, 4), (5.5, 4), (4, 5.5)) == ["stairs", "stairs", "open"]
    assert mask(plan, "lift").sum() * plan.cell_m**2 == pytest.approx(16)
    assert not joined(plan, (16, 5), (18, 5))


def test_lines_alone_are_walls_and_points_mark_lifts(drawn):
    plan = drawn(({}, LineString([(0, 0), (9, 0), (0, 9), (0, 2)])), ("lift", Point(3, 3)))
    assert kinds_at(plan, (4, 0.1), (1, 1), (3, 3.5), (8, 8)) == ["wall", "open", "lift", "outside"]
    assert "convex hull" in plan.warnings[-1]


def test_a_large_floor_gets_coarser_cells(drawn):
    plan = drawn(({}, box(0, 0, 1000, 1000)))
    assert (plan.cell_m, mask(plan, "open").sum()) == (0.5, 4_000_000)
    assert "0.5 m" in plan.warnings[0]


def test_a_drawn_plan_lies_at_its_metres(drawn):
    plan = drawn(("Corridor", box(50, -20, 70, -10)), ("Stairs", box(51, -14, 55, -11)))
    canvas = FigureCanvasAgg(Figure())
    axes = canvas.figure.add_subplot()
    draw_plan(axes, plan)
    canvas.draw()
    x, y = axes.transData.transform([(53, -12), (53, -18)]).astype(int).T
    stairs, corridor = np.asarray(canvas.buffer_rgba())[::-1][y, x].astype(int)
    assert stairs[2] > stairs[0] + 20
    assert corridor[0] == corridor[2] < 255
    assert np.array_equal(plan_image(plan)[..., 3] == 0, mask(plan, "outside"))
