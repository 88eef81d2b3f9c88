"""The filter's parts against plain NumPy and closed forms, and its behaviour under transforms."""

from collections import Counter
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from synthetic_site import STOREY_M, spliced

import haapdr_jax as hp
from haapdr_jax.conventions import BLOCK_LEGS, FRAME_S, LEG_FRAMES
from haapdr_jax.mapping import tracking
from haapdr_jax.mapping.particle_filter import filtering, weighing
from haapdr_jax.mapping.particle_filter.layers import wifi_distance
from haapdr_jax.mapping.particle_filter.legs import cut_into_legs
from haapdr_jax.mapping.particle_filter.resampling import crowding, systematic
from haapdr_jax.mapping.tracking import locate_batch, run_filter


@pytest.mark.parametrize("count", [1, 37, 1000])
def test_systematic_resampling_gives_each_its_share_to_within_one(count):
    weight = np.random.default_rng(count).exponential(size=50) ** 3
    weight[[0, 20, -1]] = 0
    keys = jax.random.split(jax.random.key(0), 2000)
    chosen = jax.jit(jax.vmap(lambda key: systematic(key, jnp.asarray(weight), count)))(keys)
    counts = np.array([np.bincount(row, minlength=50) for row in np.asarray(chosen)])
    due = weight / weight.sum() * count
    assert abs(counts - due).max() < 1.001
    assert not counts[:, weight == 0].any()
    np.testing.assert_allclose(counts.mean(0), due, atol=0.05)


def test_wifi_distance_is_equation_2():
    rng = np.random.default_rng(0)
    fingerprints_db = rng.integers(0, 60, (12, 30)).astype(np.uint8)
    heard, level_db = np.array([7, 2, 11, 0]), np.array([40.0, 25, 12, 3])
    gaussians = np.exp(-0.5 * ((level_db[:, None] - fingerprints_db[heard]) / 5) ** 2)
    leg = SimpleNamespace(access_point=jnp.pad(heard, (0, 4)), level_db=jnp.pad(level_db, (0, 4)))
    radio = SimpleNamespace(level_db=jnp.asarray(fingerprints_db))
    found = wifi_distance(radio, leg, {"wifi_db": 5.0})
    np.testing.assert_allclose(np.exp(found), gaussians.prod(0) ** (1 / 4), rtol=1e-4)


def test_crowding_is_equation_7():
    rng = np.random.default_rng(0)
    x_m, y_m = rng.uniform(-8, 8, (2, 1024)).astype(np.float32)
    floor = rng.integers(0, 2, 1024)
    squares = list(zip(np.floor(x_m), np.floor(y_m), floor, strict=True))
    sharing = Counter(squares)
    exponent = 0.5 * np.exp(-0.5 * len(squares) / len(sharing))
    expected = np.array([1 / sharing[square] ** exponent for square in squares])
    found = np.exp(crowding(SimpleNamespace(x_m=x_m, y_m=y_m, floor=floor)))
    # Squares are hashed into four slots a particle, so about one in ten shares its slot.
    assert np.isclose(found, expected, rtol=0.025).mean() > 0.85
    assert np.median(found / expected) == pytest.approx(1, abs=0.015)


@pytest.fixture(scope="module")
def calls(locate, visitor):
    """What `track` hands to `locate_batch` for a long walk and for a short one."""
    made = []

    def noted(*arguments):
        located, (key, params, site, walks, *rest) = run_filter(*arguments), arguments
        arguments = key, params, site, jax.device_get(walks), *rest
        made.append(SimpleNamespace(arguments=arguments, located=located))
        return made[-1].located

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tracking, "run_filter", noted)
        locate(visitor.recording)
        locate(spliced(visitor, (60, 105))[0])
    return made


def test_without_a_barometer_recognised_stairs_change_the_floor(calls, visitor):
    key, params, site, walk, *rest = calls[0].arguments
    t_s = np.arange(walk.valid.shape[1]) * FRAME_S
    storeys = np.interp(t_s, visitor.truth["t_s"], visitor.truth["z_m"]) / STOREY_M
    climbing = np.float32(abs(storeys - 0.5) < 0.49)[None]
    known = walk.known.copy()
    known[0, 0, :3] = 0
    cues = walk.cues._replace(stairs=climbing, upward=climbing)
    walk = walk._replace(cues=cues, known=known, has_barometer=np.array([False]))
    for switch in (0, 1):
        layers = params["layers"] | {"wifi": np.float32(0), "activity": np.float32(switch)}
        floor = run_filter(key, params | {"layers": layers}, site, walk, *rest).floor[0]
        assert (floor[0], floor[-1]) == (0, switch)


@pytest.fixture(scope="module")
def published(calls):
    """The long walk, as the filter of Moreira 2021 is given it."""
    _, params, site, walks, *_ = calls[0].arguments
    own = hp.load_pipeline("convlstm").params
    numbers = own["particles"] | own["significance"] | {"stride": 0, "odd_stride": 0, "bias": 0}
    walk = jax.tree.map(lambda part: part[0], walks)
    return weighing.Problem(site, walk, numbers, params["layers"], True)


legs_of = jax.jit(cut_into_legs, static_argnums=2)


def test_the_published_activity_layer_does_not_read_the_barometer(published):
    """This walk climbs a storey, and its pipeline recognises no stairs."""
    ours, papers = (legs_of(published.walk, published.layers, each) for each in (False, True))
    assert ours.stairs.max() > 0.9
    assert not papers.stairs.any() and not papers.lift.any()
    assert papers.climb_m.sum() == pytest.approx(STOREY_M, abs=0.5)


def test_the_published_start_uses_only_the_first_scan(published):
    legs = jax.device_get(legs_of(published.walk, published.layers, True))
    later = np.arange(len(legs.steps)) > legs.level_db.any(1).argmax()
    begin = jax.jit(lambda legs: filtering.begin(jax.random.key(0), published, legs, 256).particles)
    with_all, with_first, with_later = (
        begin(legs._replace(level_db=legs.level_db * kept[:, None])).x_m
        for kept in (later | True, ~later, later)
    )
    np.testing.assert_array_equal(with_all, with_first)
    assert abs(with_all - with_later).max() > 1


def test_the_published_filter_prefers_the_surveyed_of_two_places_that_sound_alike(published):
    level_db = jnp.full((2, 3), 30, jnp.uint8)
    radio = SimpleNamespace(level_db=level_db, unsurveyed_m=jnp.array([0.0, 6.0, 100.0]))
    leg = SimpleNamespace(access_point=jnp.arange(2), level_db=jnp.full(2, 30.0))
    fit = weighing.wifi_fit(published._replace(site=SimpleNamespace(radio=radio)), leg)
    assert fit[0] == 0 > fit[1] > fit[2] == -published.numbers["unsurveyed"]


def both_lanes(calls):
    key, params, site, long, *rest = calls[0].arguments
    lanes = jax.tree.map(lambda *parts: np.concatenate(parts), long, calls[1].arguments[3])
    return key, params, site, lanes, *rest


def assert_same_path(found, expected, valid):
    for name, part in expected._asdict().items():
        own = getattr(found, name)[: len(valid)]
        np.testing.assert_allclose(own[valid], part[0][valid], atol=0.01, err_msg=name)


def test_two_lanes_agree_with_each_alone(calls):
    """Under vmap sums round differently, and one other draw soon changes all the particles."""
    together = run_filter(*both_lanes(calls))
    for lane, call in enumerate(calls):
        alone, valid = call.located, call.arguments[3].valid[0]
        apart_m = np.hypot(together.x_m[lane] - alone.x_m[0], together.y_m[lane] - alone.y_m[0])
        assert apart_m[valid].mean() < 0.7
        assert (together.floor[lane] == alone.floor[0])[valid].mean() > 0.97


def test_a_lane_does_not_depend_on_its_neighbour(calls):
    key, params, site, lanes, *_ = both_lanes(calls)
    twice = jax.tree.map(lambda part: part[[1, 1]], lanes)
    beside_itself = run_filter(key, params, site, twice, *calls[1].arguments[4:])
    beside_longer = jax.tree.map(lambda part: part[1], run_filter(*both_lanes(calls)))
    assert_same_path(beside_longer, beside_itself, lanes.valid[1])


def test_two_lanes_lower_for_cuda(calls):
    exported = jax.export.export(locate_batch, platforms=["cuda"])(*both_lanes(calls))
    assert exported.platforms == ("cuda",)
    assert "callback" not in exported.mlir_module()


def doubled(walk):
    """With as many legs again, of padding."""

    def longer(part, **how):
        widths = [(0, part.shape[1] * (axis == 1)) for axis in range(part.ndim)]
        return np.pad(part, widths, **how)

    return jax.tree.map(lambda p: longer(p, mode="edge") if p.ndim > 1 else p, walk)._replace(
        known=longer(walk.known, constant_values=np.nan),
        **{n: longer(getattr(walk, n)) for n in ("step", "valid", "access_point", "level_db")},
    )


def test_a_second_block_of_padding_changes_nothing(calls):
    key, params, site, walk, _, *rest = calls[0].arguments
    padded = run_filter(key, params, site, doubled(walk), np.int32(2 * BLOCK_LEGS - 1), *rest)
    assert_same_path(jax.tree.map(lambda part: part[0], padded), calls[0].located, walk.valid[0])


def test_two_known_points_give_a_brownian_bridge(calls):
    """Someone who stands and shuffles, on an empty map. The bridge spans two blocks."""
    key, params, site, walk, _, method, _ = calls[0].arguments
    site = site._replace(plan=None, ways=None, field=None, radio=None)
    first, last, sigma_m, end_m = BLOCK_LEGS - 12, BLOCK_LEGS + 12, 0.5, np.array([6.0, -4.0])
    # At rest a leg counts as 0.1 m, so each adds a variance of 1 m².
    shuffling = {"aside_m": np.float32(10**0.5), "least_m": np.float32(0), "caution": np.float32(1)}
    params = params | {"particles": params["particles"] | shuffling}
    params["layers"] = jax.tree.map(np.zeros_like, params["layers"])
    walk = jax.tree.map(np.zeros_like, doubled(walk))
    walk.valid[:, : (last + 1) * LEG_FRAMES], walk.known[:] = True, np.nan
    legs, told_m = np.array([0, first, last]), np.array([[0, 0], [0, 0], end_m])
    walk.known[0, legs * LEG_FRAMES] = np.c_[told_m, np.zeros(3), np.full(3, sigma_m)]
    located = run_filter(key, params, site, walk, np.int32(last), method, 16384)

    between = np.arange(first, last + 1)
    prior = np.minimum.outer(*[np.arange(last + 1.0)] * 2) + 1 + sigma_m**2
    gain = prior[between][:, legs] @ np.linalg.inv(prior[legs][:, legs] + np.eye(3) * sigma_m**2)
    spread_m = np.sqrt(np.diag(prior[between][:, between] - gain @ prior[legs][:, between]))
    ends = (between + 1) * LEG_FRAMES - 1
    found_m = np.c_[located.x_m[0, ends], located.y_m[0, ends]]
    np.testing.assert_allclose(found_m, gain @ told_m, atol=0.5)
    np.testing.assert_allclose(located.sigma_m[0, ends], spread_m, rtol=0.2)
