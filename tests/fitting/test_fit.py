"""Fitting, on simulated walks."""

import re
from functools import partial
from types import SimpleNamespace

import jax
import numpy as np
import polars as pl
import pytest

import haapdr_jax as hp
from haapdr_jax.cli.main import main
from haapdr_jax.fitting import batched, descent
from haapdr_jax.fitting.limits import check_stride
from haapdr_jax.fitting.loss import assess
from haapdr_jax.fitting.space import Space, default_free, free_keys
from haapdr_jax.fitting.targets import read_targets
from haapdr_jax.kernels.peaks import candidate_rises, peak_scan, soft_steps, threshold_slope
from haapdr_jax.pipeline.config import numbers_of, parameter_of
from haapdr_jax.pipeline.loading import pipeline_names
from haapdr_jax.simulate import Stand, Turn, Walk, simulate

ROUTE = [Stand(1), Walk(10), Turn(90), Walk(8), Stand(1)]
PLAIN = hp.load_pipeline("plain")


@pytest.fixture(scope="module")
def walk():
    return simulate(ROUTE, seed=1)


@pytest.fixture(scope="module")
def folder(walk, tmp_path_factory):
    """The walk without its truth."""
    folder = tmp_path_factory.mktemp("fit") / "walk"
    walk.write(folder)
    for file in folder.glob("truth.*"):
        file.unlink()
    return folder


def test_gradients_equal_finite_differences(walk, tmp_path):
    walk.write(tmp_path / "walk")
    told = {"distance_m": "20", "closed_loop": "true", "north": "true", "declination_deg": "4"}
    targets, _ = read_targets(hp.find_recordings(tmp_path / "walk")[0], walk.recording, told)
    keys = "weinberg.k", "phone.offset_deg", "mahony.tilt_time_s", "compass.time_s"
    # Off the round values, at one of which the filter starts to learn its bias a sample later.
    values = 1.013 * np.array([numbers_of(PLAIN)[key] for key in keys])
    with jax.enable_x64():
        signals = jax.tree.map(np.float64, hp.to_signals(walk.recording))

        def at(values):
            return assess(values, PLAIN.params, signals, targets, PLAIN.stages, keys)

        slopes = [(at(values + h).loss - at(values - h).loss) / 2e-5 for h in 1e-5 * np.eye(4)]
        assert np.all(slopes)
        np.testing.assert_allclose(at(values).gradient, slopes, rtol=1e-4)


def test_an_accelerator_assesses_the_recordings_in_one_batch(walk, folder, request, monkeypatch):
    source = hp.find_recordings(folder)[0]
    shorter = simulate(ROUTE[:2], seed=2).recording
    examples = [
        descent.Example(each, read_targets(source, each, {"distance_m": metres})[0])
        for each, metres in ((shorter, "11"), (walk.recording, "15"))
    ]
    space = Space(PLAIN, free_keys(PLAIN, default_free(PLAIN, 0)))
    problem = descent.Problem(PLAIN, space, examples, SimpleNamespace(map=map))
    expected = problem.each(problem.origin, [1, 0])
    request.getfixturevalue("accelerator")
    calls, real = [], batched.compute
    monkeypatch.setattr(batched, "compute", lambda *given: calls.append(1) or real(*given))
    found = problem.each(problem.origin, [1, 0])
    assert len(calls) == 1 and abs(expected[0].gradient - expected[1].gradient).max() > 0.01
    jax.tree.map(partial(np.testing.assert_allclose, rtol=1e-3, atol=1e-5), found, expected)


def test_the_thresholds_slope_is_that_of_the_soft_count():
    with jax.enable_x64():
        t_s = np.arange(1000) / 50
        signal = 9.8 + 0.1 * t_s * np.sin(11 * t_s)
        limits = np.array([10.5, 1.5])
        rises, hard = candidate_rises(signal, *limits, 15.0), peak_scan(signal, *limits, 15.0)

        def count(limits):
            return soft_steps(signal, rises, *limits).sum()

        assert count(limits) == pytest.approx(np.count_nonzero(hard), abs=2)
        value, slope = jax.value_and_grad(lambda x: threshold_slope(signal, *x, 15.0).sum())(limits)
        expected = [(count(limits + h) - count(limits - h)) / 2e-6 for h in 1e-6 * np.eye(2)]
        assert value == 0
        assert max(expected) < -1
        np.testing.assert_allclose(slope, expected, rtol=1e-5)


def test_a_known_lambda_is_recovered_from_waypoints(folder, tmp_path):
    stages = {"stages.length": "activity", "stages.steps": "peaks"}
    true = hp.load_pipeline("plain", stages | {"activity.lambda_walk": 1.23})
    copy = tmp_path / "walk"
    simulate(ROUTE, seed=1).write(copy)
    for file in copy.glob("truth.*"):
        file.unlink()
    table = hp.track(folder, true).table
    # A quarter turn, since nothing says that this truth's north is true.
    turned = table.select("t_s", x_m=table["y_m"], y_m=-table["x_m"])
    turned.gather_every(6).write_csv(copy / "truth.csv")
    fit = hp.fit(copy, hp.load_pipeline("plain", stages), free=["activity.lambda_*", "activity.k"])
    assert fit.values["activity.lambda_walk"] == pytest.approx(1.23, abs=0.005)
    assert fit.after["position_m"] < 0.05 < 1 < fit.before["position_m"]
    assert "no gradient" in fit.undetermined["activity.lambda_lateral"]
    assert "from activity.lambda_walk" in fit.undetermined["activity.k"]
    assert (fit.values["activity.k"], fit.values["activity.lambda_lateral"]) == (0.34, 1)
    fit.write(tmp_path / "params.yaml")
    again = hp.load_pipeline(params=tmp_path / "params.yaml")
    assert (again.name, again.stages, again.params) == ("plain", true.stages, fit.pipeline.params)


@pytest.mark.parametrize("stage, key", [("peaks", "peak"), ("activity_peaks", "walk_difference")])
def test_a_step_count_lowers_a_threshold_that_misses_steps(folder, stage, key):
    recogniser = "steps" if stage == "peaks" else "svm"
    pipeline = hp.load_pipeline("plain", {"stages.steps": stage, "stages.recogniser": recogniser})
    steps = hp.track(folder, pipeline).summary["steps"]
    while hp.track(folder, pipeline).summary["steps"] > 0.7 * steps:
        pipeline.params[stage][key] += 0.1
    fit = hp.fit(folder, pipeline, free=f"{stage}.{key}", steps=steps)
    assert fit.before["steps_pct"] >= 30
    assert fit.after["steps_pct"] < 5
    assert hp.track(folder, fit.pipeline).summary["steps"] == pytest.approx(steps, abs=1)


@pytest.mark.parametrize(
    ("distance_m", "words"),
    [
        (1800, "distance_m=1800, which nobody covers"),
        (0.018, "distance_m=0.018, which nobody covers"),
        (59, r"weinberg.k=1\.\d+, which no person has"),
        (4, r"weinberg.k=0\.\d+, which no person has"),
    ],
)
def test_a_stride_that_no_person_has_is_not_written(folder, tmp_path, capsys, distance_m, words):
    call = ["fit", str(folder), "pipeline=plain", f"distance_m={distance_m}", f"out={tmp_path}"]
    assert main(call) == 1
    text, complaints = capsys.readouterr()
    assert re.search(words, complaints)
    assert "Use it with" not in text
    assert not (tmp_path / "params.yaml").exists()


def test_terms_that_add_up_to_no_stride_are_refused():
    check_stride(PLAIN.stages, {"stride.k2": 0.75}, {"stride.k2": 0.01}, 0.7, 0.5)
    with pytest.raises(hp.InputError, match=r"stride.k2 leads to steps of 0\.10 m"):
        check_stride(PLAIN.stages, {"stride.k2": 0.75}, {"stride.k2": 0.01}, 0.7, 0.1)


def test_an_odd_stride_in_a_stored_file_still_loads(tmp_path):
    text = "{format_version: 1, pipeline: plain, settings: {weinberg: {k: 21}}}"
    (tmp_path / "p.yaml").write_text(text)
    assert hp.load_pipeline(params=tmp_path / "p.yaml").params["weinberg"]["k"] == 21


def test_a_fit_goes_on_past_bad_walks(walk, tmp_path, monkeypatch):
    for name in ("crash", "good", "stray", "test"):
        walk.write(tmp_path / name)
    (tmp_path / "index.csv").write_text("name,split\ncrash,\ngood,\nstray,\ntest,test\n")
    truth = pl.read_parquet(tmp_path / "stray/truth.parquet")
    truth[1, "x_m"] += 1000
    truth.write_parquet(tmp_path / "stray/truth.parquet")
    pack = descent.pack
    monkeypatch.setattr(
        descent, "pack", lambda some, *a: [][0] if some[0].name == "crash" else pack(some, *a)
    )
    fit = hp.fit(tmp_path, PLAIN, iterations=5)
    assert fit.used == ["good"]
    assert "crash: unexpected IndexError" in fit.failed["crash"]
    assert "m apart" in fit.failed["stray"]


def test_a_loop_says_nothing_of_the_stride(folder):
    fit = hp.fit(folder, "plain", loop=True)
    assert list(fit.undetermined) == ["weinberg.k"]
    assert fit.pipeline.params == PLAIN.params


def test_the_file_keeps_the_settings_for_a_map(tmp_path):
    pipeline = hp.load_pipeline("plain", {"particles.count": 4096, "layers.wifi": False})
    hp.Fit(pipeline, {}, {}, {}, {}, {}, [], [], [], {}, {}).write(tmp_path / "params.yaml")
    assert hp.load_pipeline(params=tmp_path / "params.yaml").params == pipeline.params


def test_what_is_neither_a_path_nor_found_is_refused(folder, walk):
    for wrong in ([folder], walk.recording):
        with pytest.raises(hp.UsageError, match="find_recordings"):
            hp.fit(wrong, PLAIN, distance_m=20)


def test_any_point_is_within_bounds_and_slopes_are_right():
    space = Space(PLAIN, free_keys(hp.load_pipeline("default"), "*"))
    point = np.random.default_rng(0).normal(0, 3, len(space.keys))
    values, slopes = space.at(point)
    for key, value in zip(space.keys, values, strict=True):
        parameter = parameter_of(PLAIN.stages, key)
        assert parameter.lowest <= value <= parameter.highest
    np.testing.assert_allclose(slopes, (space.at(point + 1e-7)[0] - values) / 1e-7, 1e-3, 1e-6)
    np.testing.assert_allclose(space.at(0 * point + 1e-12)[0], space.start, atol=1e-9)


def test_the_command_fits_a_set_and_track_takes_its_file(walk, tmp_path, capsys):
    rows = [f"w{n},train,25" for n in range(8)] + ["bad,train,far", "blank,train,", "t,test,90"]
    for row in rows:
        walk.write(tmp_path / "set" / row.split(",")[0])
    for file in tmp_path.glob("set/*/truth.*"):
        file.unlink()
    (tmp_path / "set/index.csv").write_text("\n".join(["id,split,distance_m", *rows]))
    out = tmp_path / "it's, [odd] ${x}"
    assert main(["fit", str(tmp_path / "set"), "pipeline=plain", f"out={out}"]) == 1
    text, complaints = capsys.readouterr()
    assert "to 8 of 10 recordings" in text
    assert "on 2 held-out" in text
    assert "refitted on all 8" in text
    assert "distance_m='far'" in complaints
    assert (out / "loss.png").read_bytes().startswith(b"\x89PNG")

    def summary(*keys):
        call = ["track", str(tmp_path / "set/w0"), f"params={out / 'params.yaml'}", "picture=false"]
        assert main([*call, f"out={tmp_path / 'tracks'}", *keys]) == 0
        return hp.read_track(tmp_path / "tracks/w0").summary

    assert summary()["pipeline"] == "plain"
    assert summary()["distance_m"] == pytest.approx(25, abs=0.1)
    unfitted_m = hp.track(walk.recording, PLAIN).summary["distance_m"]
    assert summary("pipeline.weinberg.k=0.4")["distance_m"] == pytest.approx(unfitted_m, abs=0.05)


@pytest.mark.parametrize(
    "key, status, message",
    [
        ("free=[solvr]", 2, "Did you mean solver"),
        ("free=motion_model", 2, "never free"),
        ("distance_m=-3", 2, "above 0"),
        ("iterations=0", 2, "1 or more"),
        ("params=nowhere.yaml", 2, "nowhere.yaml cannot be read"),
        ("seed=0", 1, "Nothing is known of walk"),
    ],
)
def test_wrong_calls_say_why(folder, tmp_path, capsys, key, status, message):
    assert main(["fit", str(folder), key, f"out={tmp_path}"]) == status
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    "text, message",
    [
        ("[", "not valid YAML"),
        ("weinberg: {k: 1}", "lacks format_version"),
        ("{format_version: 3, settings: {}}", "Upgrade"),
        ("{format_version: 1, pipeline: plain, settings: {weinberg: 3}}", "blocks of keys"),
        ("{format_version: 1, pipeline: plain, settings: {weinberg: {k: -1}}}", "at least"),
    ],
)
def test_a_bad_file_is_named(tmp_path, text, message):
    (tmp_path / "p.yaml").write_text(text)
    with pytest.raises(hp.UsageError, match=f"p.yaml.*{message}"):
        hp.load_pipeline(params=tmp_path / "p.yaml")


@pytest.mark.parametrize("name", pipeline_names())
def test_every_pipeline_has_a_stride_to_fit(name):
    pipeline = hp.load_pipeline(name)
    assert set(free_keys(pipeline, default_free(pipeline, 5))) <= set(numbers_of(pipeline))
