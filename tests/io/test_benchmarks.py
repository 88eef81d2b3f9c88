"""OxIOD, RIDI, RoNIN and ADVIO as they are downloaded."""

import json
import pickle
import shutil
import sys

import h5py
import numpy as np
import polars as pl
import pytest
import writers_benchmarks as write
from writers_benchmarks import WRITERS, Walk

import haapdr_jax as hp
from haapdr_jax.cli.main import main
from haapdr_jax.fitting.targets import read_targets
from haapdr_jax.io.annotations.tables import read_truth
from haapdr_jax.io.sets.file_states import input_files
from haapdr_jax.simulate import Stand, Straight, Turn, simulate


@pytest.fixture(scope="module")
def simulated():
    route = [Stand(2), Straight(12), Turn(90), Straight(9), Turn(-45), Straight(4), Turn(180)]
    return simulate([*route, Straight(14), Stand(2)], seed=4, start_heading_deg=30)


@pytest.fixture(scope="module")
def walk(simulated):
    return Walk.of(simulated)


@pytest.fixture(scope="module")
def short(walk):
    return walk.rows(slice(500))


def truth_of(path, inferred=None):
    return read_truth(path, hp.read_recording(path).origin_s, inferred=inferred)


def error_m(truth, walk, skipped_s=0):
    t_s = truth["t_s"].to_numpy() + skipped_s
    true = [np.interp(t_s, walk.t_s, axis) for axis in walk.position_m.T[:2]]
    return np.hypot(*(truth.select("x_m", "y_m").to_numpy().T - true)).max()


@pytest.mark.parametrize("layout", WRITERS)
def test_the_sensors_and_the_truth_come_back(simulated, walk, layout, tmp_path):
    writer, format, skipped_s = WRITERS[layout]
    path = writer(walk, tmp_path / "walk")
    (source,) = hp.find_recordings(tmp_path)
    found = hp.read_recording(source.path)
    assert (source.path, found.source["format"], found.warnings) == (path, format, ())
    assert found.source["inferred"]
    limits = {"acc": 0.1, "gyr": 0.01, "mag": 0.5, "pressure_hpa": 0.03}
    assert (found.pressure_hpa is not None) == (format in ("advio", "ronin"))
    for sensor, limit in limits.items():
        if (values := getattr(found, sensor)) is not None:
            true = getattr(simulated.recording, sensor)[round(50 * skipped_s) :][: len(values)]
            assert abs(values - true).mean() < limit, sensor
    truth = truth_of(path)
    assert error_m(truth, walk, skipped_s) < 0.1
    assert -0.01 < truth["t_s"][0] < 0.1
    assert found.duration_s - 7.1 < truth["t_s"][-1] < found.duration_s + 0.05
    assert set(truth.columns) - {"t_s", "x_m", "y_m"} == ({"z_m"} if format == "advio" else set())
    targets, _ = read_targets(source, found, {})
    assert targets.judged.sum() > 100 and not targets.north_known


def test_whole_downloads_give_each_walk_once_under_its_own_name(short, tmp_path):
    oxiod = tmp_path / "Oxford Inertial Odometry Dataset"
    for number in 1, 2:
        write.oxiod_syn(short, oxiod / "slow walking/data1", number)
    write.oxiod_raw(short, oxiod / "slow walking/data1")
    write.oxiod_raw(short, oxiod / "trolley/data2", truth="hand")
    write.nexus_raw(short, oxiod / "multi devices/nexus 5")
    write.tango_raw(short, oxiod / "large scale/floor1")
    notes = "ReadMe.txt", "trolley/Train.txt", "trolley/Test.txt", "trolley/trolley.xlsx"
    for note in *notes, "large scale/floor1/large scale.xlsx":
        (oxiod / note).write_text("data2/imu1.csv")
    for name in "dan_bag1", "hao_leg2":
        write.ridi(short, tmp_path / "data_publish_v2" / name)
    (tmp_path / "data_publish_v2/list_test_publish_v2.txt").write_text("dan_bag1,bag")
    write.ronin(short, tmp_path / "ronin/unseen/a006_2")
    write.advio(short, tmp_path / "advio/advio-01")
    zipped = write.advio(short, tmp_path / "advio/advio-02")
    shutil.make_archive(zipped, "zip", zipped.parent, zipped.name)
    shutil.rmtree(zipped)
    sources = hp.find_recordings(tmp_path)
    assert [source.name for source in sources] == [
        "large-scale-floor1-raw-imu1",
        "multi-devices-nexus-5-raw-imu7",
        "slow-walking-data1-raw-imu1",
        "slow-walking-data1-syn-imu1",
        "slow-walking-data1-syn-imu2",
        "trolley-data2-raw-imu1",
        "advio-01",
        "advio-02",
        "dan_bag1",
        "hao_leg2",
        "a006_2",
    ]
    assert all(truth_of(source.path) is not None for source in sources[1:])


@pytest.mark.parametrize(
    "writer, parts",
    [
        (write.advio, ["iphone"]),
        (write.ridi, ["processed", "processed/data.csv"]),
        (write.ronin, ["data.hdf5"]),
    ],
)
def test_a_part_or_a_zip_stands_for_its_sequence(short, writer, parts, tmp_path):
    folder = writer(short, tmp_path / "monday")
    zipped = shutil.make_archive(folder, "zip", tmp_path, "monday")
    for path in zipped, *(folder / part for part in parts):
        (source,) = hp.find_recordings(path)
        assert source.name == "monday"
        assert truth_of(source.path).equals(truth_of(folder))


def test_other_files_of_such_names_are_read_as_before(tmp_path):
    table = pl.DataFrame({"t_s": np.arange(99) / 50, "acc_x": 0.0, "acc_y": 1.0, "acc_z": 9.8})
    names = "hand1.csv", "imu1.csv", "iphone/accelerometer.csv", "list.txt", "processed/data.csv"
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        table.write_csv(tmp_path / name)
    sources = hp.find_recordings(tmp_path)
    assert [source.name for source in sources] == ["hand1", "imu1", "iphone", "list", "data"]
    assert {hp.read_recording(source.path).source["format"] for source in sources} == {"native"}


def test_tracking_depends_on_the_sensors_files_and_not_on_the_truth(short, tmp_path):
    advio, imu = write.advio(short, tmp_path / "a"), write.oxiod_syn(short, tmp_path)
    ronin = write.ronin(short, tmp_path / "b") / "data.hdf5"
    for path, truth in (advio, advio / "ground-truth/pose.csv"), (imu, imu.with_name("vi1.csv")):
        before = input_files(path)
        truth.write_text("rubbish")
        assert input_files(path) == before
        with pytest.raises(hp.InputError, match=f"{truth.name} does not begin with a row of"):
            truth_of(path)
        truth.unlink()
        assert truth_of(path) is None
    for path, file in (advio, advio / "iphone/gyro.csv"), (ronin, ronin.with_name("info.json")):
        before = input_files(path)
        file.write_text("changed")
        assert input_files(path) != before


@pytest.mark.parametrize(
    "saved, skipped",
    [
        (lambda text: text.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), 0),
        (lambda text: "\ufeffWalk 10\n\n" + text, 1),
        (lambda text: "0,#N/A,0,9\n" + text, 1),
    ],
)
def test_a_table_without_a_header_may_be_saved_again(short, saved, skipped, tmp_path):
    expected = hp.read_recording(folder := write.advio(short, tmp_path))
    file = folder / "iphone/accelerometer.csv"
    file.write_bytes(saved(file.read_text()).encode())
    found = hp.read_recording(folder)
    assert np.array_equal(found.acc, expected.acc) and len(found.warnings) == skipped
    file.write_text("when,c,b,a\n" + "0,1,2,3\n" * 99)
    with pytest.raises(hp.InputError, match=r"accelerometer\.csv does not begin with a row of 4"):
        hp.read_recording(folder)


def test_glitches_of_the_truth_are_left_out_and_a_lasting_jump_is_told(walk, tmp_path):
    position_m = walk.position_m.copy()
    position_m[500:530] += 0.8
    position_m[900] = 0
    position_m[-400:, 0] += 2
    path, inferred = write.oxiod_syn(walk._replace(position_m=position_m), tmp_path), []
    truth = truth_of(path, inferred)
    assert len(truth) == len(walk.t_s) - 31 and error_m(truth[:-400], walk) < 1e-3
    assert "Left out 31 row(s)" in inferred[1] and "largest is 2.0 m" in inferred[2]


def test_the_truth_of_another_walk_is_refused(walk, tmp_path):
    turning = np.c_[0 * walk.position_m[:, :2], np.sin(np.sin(walk.t_s)), np.ones(len(walk.t_s))]
    with pytest.raises(hp.InputError, match=r"tango1\.csv has no clock in common"):
        truth_of(write.tango_raw(walk._replace(quaternion=turning), tmp_path))


def test_a_pickle_is_never_opened(short, tmp_path):
    class Loud:
        def __reduce__(self):
            return pytest.fail, ("The pickle was opened.",)

    folder = write.ridi(short, tmp_path / "dan_bag1")
    (folder / "processed/data.pkl").write_bytes(pickle.dumps(Loud()))
    assert truth_of(folder) is not None
    (folder / "processed/data.csv").unlink()
    (source,) = hp.find_recordings(tmp_path)
    with pytest.raises(hp.InputError, match="a pickle is never opened"):
        hp.read_recording(source.path)


def with_info(**changed):
    def damage(folder):
        info = json.loads((folder / "info.json").read_text())
        (folder / "info.json").write_text(json.dumps(info | changed))

    return damage


def with_acceleration(values):
    def damage(folder):
        shutil.copy(folder / "data.hdf5", folder.parent / "other.hdf5")
        with h5py.File(folder / "data.hdf5", "r+") as file:
            del file["synced/acce"]
            file["synced/acce"] = values

    return damage


@pytest.mark.parametrize(
    "damage, message",
    [
        (lambda folder: (folder / "info.json").unlink(), "no info.json beside data.hdf5"),
        (lambda folder: (folder / "info.json").write_text("{"), "info.json is damaged"),
        (lambda folder: (folder / "data.hdf5").write_text("x" * 999), "damaged or not HDF5"),
        (with_info(imu_acce_scale=[1, None, 1]), "3 numbers under imu_acce_scale"),
        (with_info(start_frame=500), "start_frame 500, but data.hdf5 has 500 frames"),
        (with_acceleration(np.ones((400, 3))), r"synced/acce of shape \(400, 3\)"),
        (with_acceleration("text"), "does not hold the numbers synced/acce"),
        (with_acceleration(h5py.ExternalLink("../other.hdf5", "synced/acce")), "data.hdf5"),
    ],
)
def test_a_damaged_sequence_of_ronin_is_explained(short, damage, message, tmp_path):
    damage(folder := write.ronin(short, tmp_path / "a000_1"))
    with pytest.raises(hp.InputError, match=f"a000_1.*{message}"):
        hp.read_recording(folder)


def test_without_h5py_the_remedy_is_named(short, tmp_path, monkeypatch):
    folder = write.ronin(short, tmp_path / "a000_1")
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(hp.InputError, match="pip install h5py"):
        hp.read_recording(folder)


def test_a_zip_of_many_sequences_asks_to_be_unpacked(short, tmp_path):
    for name in "a000_1", "a000_2":
        write.ronin(short, tmp_path / "seen" / name)
    with pytest.raises(hp.InputError, match=r"2 recordings in folders\. Unzip"):
        hp.read_recording(shutil.make_archive(tmp_path / "seen", "zip", tmp_path / "seen"))


def test_evaluate_scores_each_layout_alike_and_says_what_it_inferred(walk, tmp_path, capsys):
    for writer in write.advio, write.ridi, write.tango_raw:
        writer(walk, tmp_path / "in" / writer.__name__)
    (write.ronin(walk, tmp_path / "in/ronin") / "data.hdf5").write_text("cut short")
    keys = "pipeline=plain", "picture=false", "report=false", f"out={tmp_path / 'out'}"
    assert main(["evaluate", str(tmp_path / "in"), *keys]) == 1
    scores = pl.read_csv(tmp_path / "out/scores.csv")
    assert scores["status"].to_list() == ["ok", "ok", "failed", "ok"]
    errors_m = scores["ronin_ate_m"].drop_nulls()
    assert errors_m.max() < min(3, 1.05 * errors_m.min())
    assert "moved by -21.0" in scores["inferred"][3]
    assert main(["inspect", str(tmp_path / "in/tango_raw")]) == 0
    assert "moved by -21.0" in capsys.readouterr().out


@pytest.mark.parametrize(
    "sample, copy",
    [
        ("advio-10", "advio/walk10"),
        ("oxiod/raw", "vicon/p1-iphone5-hold-walk-1"),
        ("oxiod/syn", "vicon/p1-iphone5-hold-walk-1"),
    ],
)
def test_a_sample_scores_like_the_same_stretch_of_its_converted_copy(
    shared, sample, copy, tmp_path
):
    (source,) = hp.find_recordings(shared / "benchmarks" / sample)
    ends_s = hp.read_recording(source.path).duration_s, truth_of(source.path)["t_s"][-1]
    for table, end_s in zip(("sensors.parquet", "truth.parquet"), ends_s, strict=True):
        rows = pl.read_parquet(shared / "corpus" / copy / table)
        rows.filter(pl.col("t_s") <= end_s).write_parquet(tmp_path / table)
    sources = [source, *hp.find_recordings(tmp_path)]
    found, expected = hp.score(sources, hp.track(sources, "plain")).rows
    for figure in "position_m", "ronin_ate_m", "height_m":
        if figure != "height_m" or figure in expected:
            assert found[figure] == pytest.approx(expected[figure], rel=0.2)
