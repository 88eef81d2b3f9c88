"""The README and docs against the product: their examples, keys, scripts and links."""

import ast
import os
import re
import shlex
import shutil
import sys
import zipfile
from importlib import import_module
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import shapely
from scipy.spatial.transform import Rotation

import haapdr_jax as hp
from haapdr_jax import simulate
from haapdr_jax.cli.command_table import COMMANDS
from haapdr_jax.cli.keys import read_keys
from haapdr_jax.cli.main import main
from haapdr_jax.pipeline.catalogue import shipped_stages
from haapdr_jax.pipeline.loading import pipeline_names

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
# A page that says "Save this as `NAME`" has its next block in that file while its examples run.
SAVED = re.compile(r"Save\s+\w+\s+as\s+`([^`]+)`.*?^```\w*\n(.*?)^```", re.DOTALL | re.MULTILINE)
# What a page's own commands would have written, had they not been stopped.
WRITTEN = {
    "docs/guide/write-a-stage.md": {
        "mine/params.yaml": "format_version: 1\npipeline: plain\n"
        "settings: {stages: {length: mylab.fixed}, mine: {metres: 0.7}}\n"
    }
}
OFFSET_UT = [60, -75, 410]
PUBLIC = ("haapdr_jax", *(f"haapdr_jax.{n}" for n in ("kernels", "live", "simulate", "stages")))

# These commands run to the end in the README, and in the first block that the guide shows a
# newcomer. All others stop once their call is checked.
FIRST_GUIDE = "docs/guide/track-a-walk.md"
RUN_COMMANDS = {
    "demo": "demo/report.html",
    "track": "*/track.csv",
    "evaluate": "**/metrics.json",
    "inspect": None,
}


def blocks(page, language):
    return [code for found, code in FENCED.findall(PAGES[page]) if found == language]


def calls_in(script):
    """The arguments of each `haapdr` in a shell script, also within `sbatch --wrap`."""
    for line in script.replace("\\\n", " ").splitlines():
        for command in line.split("&&"):
            words = shlex.split(command, comments=True)
            if "haapdr" in words:
                yield words[words.index("haapdr") + 1 :]
            for word in words:
                if word.startswith("haapdr "):
                    yield from calls_in(word)


def localised(word):
    """No example may reach beyond the test's folder, or this machine."""
    word = re.sub(r"(^|=)/", r"\1", word)
    return re.sub(r"tcp://scheduler:8786|\$address", "tcp://127.0.0.1:8786", word)


RUN_SCRIPTS = [*blocks("README.md", "sh"), blocks(FIRST_GUIDE, "sh")[0]]
CALLS = [
    pytest.param(
        page, script in RUN_SCRIPTS, list(map(localised, words)), id=f"{page}: {' '.join(words)}"
    )
    for page in PAGES
    for script in blocks(page, "sh")
    for words in calls_in(script)
]


@pytest.fixture(scope="module")
def walk():
    return simulate.simulate(simulate.demo_route(), 0)


def sensor_table(t_s, **sensors):
    axes = {f"{k}_{a}": v[:, i] for k, v in sensors.items() for i, a in enumerate("xyz")}
    return pl.DataFrame({"t_s": t_s, **axes})


def write_recordings(folder, walk):
    """All are the demo's walk, so they share the programs that other tests compile too."""
    recordings = folder / "SET"
    rows = ["id,split,site,north"]
    for split, site in (("train", "site1"), ("train", "site2"), ("test", "site1")):
        walk.write(recordings / f"{split}-{site}")
        rows.append(f"{split}-{site},{split},{site},true")
    for name in ("recordings", "walks", "shared/recordings", "RoNIN/unseen"):
        shutil.copytree(recordings, folder / name)
    (recordings / "index.csv").write_text("\n".join(rows) + "\n")
    for name in ("walk", "other-walk"):
        shutil.make_archive(folder / name, "zip", recordings / "test-site1")
    with zipfile.ZipFile(folder / "walk.zip", "a") as archive:
        archive.writestr("gnss.csv", "t_s,latitude,longitude\n0,48.149,11.568\n")
    t_s, acc, gyr = walk.recording.t_s, walk.recording.acc, walk.recording.gyr
    np.savetxt(folder / "monday.mylog", np.c_[1000 * t_s, acc, gyr][:500])
    table = sensor_table(1000 * t_s, acc=acc, gyr=np.degrees(gyr))
    names = {"t_s": "Zeit (ms)", "acc_x": "links", "acc_y": "oben", "acc_z": "vorn"}
    table.rename(names).write_csv(folder / "walk.csv")


def write_turns(folder):
    """A phone with a raw magnetometer, turned in all directions."""
    t_s = np.arange(1500) / 50
    to_phone = Rotation.from_euler("zxz", t_s[:, None] * [0.5, 1.1, 1.9]).inv()
    acc, mag = to_phone.apply([0, 0, 9.81]), to_phone.apply([0, 20, -43]) + OFFSET_UT
    (folder / "turns").mkdir()
    sensor_table(t_s, acc=acc, mag=mag).write_csv(folder / "turns" / "sensors.csv")
    shutil.make_archive(folder / "turns", "zip", folder / "turns")


def write_what_commands_made(folder):
    (folder / "plans").mkdir()
    outline = shapely.to_geojson(shapely.box(-30, -30, 30, 30))
    feature = f'{{"type": "Feature", "properties": {{"type": "outline"}}, "geometry": {outline}}}'
    plan = f'{{"type": "FeatureCollection", "features": [{feature}]}}'
    (folder / "plans" / "floor0.geojson").write_text(plan)
    hp.write_map(hp.survey(folder / "plans"), folder / "MAP")
    shutil.copytree(ROOT / "haapdr_jax" / "models" / "shipped", folder / "mine")
    (folder / "mine" / "params.yaml").write_text(*blocks("docs/guide/fit.md", "yaml"))


@pytest.fixture(scope="module")
def placeholders(walk, tmp_path_factory):
    """A file or folder for each name that the examples use."""
    folder = tmp_path_factory.mktemp("placeholders")
    write_recordings(folder, walk)
    write_turns(folder)
    write_what_commands_made(folder)
    return folder


@pytest.fixture
def in_a_copy(placeholders, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(placeholders, tmp_path / "work"))


@pytest.fixture
def with_saved_files(page, in_a_copy, monkeypatch):
    files = dict(SAVED.findall(PAGES[page])) | WRITTEN.get(page, {})
    saved = {Path(name): text for name, text in files.items()}
    for path, text in saved.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    monkeypatch.syspath_prepend(Path.cwd())
    yield
    # Two pages may each have a module of one name.
    for path in saved:
        if path.suffix == ".py":
            sys.modules.pop(path.stem, None)


class CheckedError(Exception):
    """The command has checked all its jobs, and was about to write."""


def check(arguments, monkeypatch):
    """The exit status of a call that is stopped before its first job: 0 if it got that far."""

    def stop(*_):
        raise CheckedError

    monkeypatch.setattr("haapdr_jax.cli.launch.make_out_folder", stop)
    monkeypatch.setattr("haapdr_jax.cli.commands.live.Live", lambda *_, **__: stop())
    # The Slurm launcher is refused where there is no srun. This one is never started.
    Path("srun").touch(0o700)
    monkeypatch.setenv("PATH", str(Path.cwd()), prepend=os.pathsep)
    try:
        return main(arguments)
    except CheckedError:
        return 0


@pytest.mark.usefixtures("with_saved_files")
@pytest.mark.parametrize(("page", "runs", "arguments"), CALLS)
def test_a_documented_command(runs, arguments, monkeypatch, capsys):
    command = COMMANDS[arguments[0]]
    paths = [
        word
        for before, word in pairwise(arguments[bool(command.models) :])
        if not re.search("^-|=", word) and before not in ("--cfg", "--package")
    ]
    assert all(map(os.path.exists, paths)), "Add this name to the placeholders."
    if runs and command.name in RUN_COMMANDS:
        assert main(arguments) == 0
        printed = capsys.readouterr().out
        if written := RUN_COMMANDS[command.name]:
            assert list(Path(re.search(r"Results are in ([^\s:]+)", printed)[1]).glob(written))
        else:
            assert "duration" in printed
    else:
        assert check(arguments, monkeypatch) == 0
        assert not capsys.readouterr().err


@pytest.mark.usefixtures("in_a_copy")
@pytest.mark.parametrize(
    "wrong", ["resumed=true", "engine=spark", "pipeline.network.scales=1", "site=site3", "map=SET"]
)
def test_checking_alone_finds_a_wrong_key_or_value(wrong, monkeypatch):
    assert check(["track", "SET", wrong], monkeypatch) == 2


def test_no_command_of_a_shell_block_is_overlooked():
    scripts = "".join(script for page in PAGES for script in blocks(page, "sh"))
    assert len(CALLS) == len(re.findall(r"(?<![=,])haapdr ", re.sub("#.*", "", scripts))) > 20


def run_python(page):
    """The names that a page's blocks leave behind. No page relies on another."""
    names = {}
    exec(compile("\n".join(blocks(page, "python")), page, "exec"), names)
    return names


def first_guide_holds(names, walk):
    assert names["track"].summary["steps"] == pytest.approx(walk.steps, rel=0.1)


def python_page_holds(names, walk):
    assert names["again"].summary["steps"] == names["track"].summary["steps"]
    assert names["track"].summary["steps"] == pytest.approx(walk.steps, rel=0.1)
    assert names["both"].step.sum(1)[0] == pytest.approx(names["found"].step.sum())
    assert names["scores"].figures["position_m"] > 0
    assert Path("walk.png").exists()


def fit_page_holds(names, walk):
    assert names["track"].summary["distance_m"] == pytest.approx(120, rel=0.05)
    assert names["pipeline"].params["weinberg"]["k"] == names["fit"].values["weinberg.k"]


def inputs_page_holds(names, walk):
    np.testing.assert_allclose(names["calibration"].offset_ut, OFFSET_UT, atol=0.1)


def formats_page_holds(names, walk):
    np.testing.assert_allclose(names["recording"].gyr, walk.recording.gyr, atol=1e-4)


def simulator_page_holds(names, walk):
    assert hp.read_recording("my-walk").mag is None
    assert len(names["labels"]) > 0


def live_page_holds(names, walk):
    assert names["track"].summary["steps"] == pytest.approx((walk.step_times_s < 30).sum(), abs=4)
    assert np.hypot(*names["states"].present[:2]).min() > 5


OUTCOMES = {
    "docs/guide/live.md": live_page_holds,
    FIRST_GUIDE: first_guide_holds,
    "docs/reference/python.md": python_page_holds,
    "docs/guide/fit.md": fit_page_holds,
    "docs/reference/inputs.md": inputs_page_holds,
    "docs/reference/formats.md": formats_page_holds,
    "docs/reference/simulator.md": simulator_page_holds,
}
PYTHON_PAGES = [page for page in PAGES if blocks(page, "python")]
assert set(OUTCOMES) <= set(PYTHON_PAGES)


@pytest.mark.usefixtures("with_saved_files")
@pytest.mark.parametrize("page", PYTHON_PAGES)
def test_the_python_of_a_page_runs(page, walk):
    names = run_python(page)
    if page in OUTCOMES:
        OUTCOMES[page](names, walk)


def public(dotted):
    module, _, name = dotted.rpartition(".")
    return dotted in PUBLIC or (module in PUBLIC and name in import_module(module).__all__)


@pytest.mark.parametrize("page", PYTHON_PAGES)
def test_examples_import_no_private_name(page):

    imported = {
        ".".join(filter(None, [getattr(node, "module", None), alias.name]))
        for node in ast.walk(ast.parse("\n".join(blocks(page, "python"))))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    }
    assert [name for name in imported if name.startswith("haapdr_jax") and not public(name)] == []


def test_every_public_name_resolves_and_is_documented():
    assert all(getattr(hp, name) is not None for name in hp.__all__)
    assert set(hp.__all__) <= set(re.findall(r"\w+", PAGES["docs/reference/python.md"]))


def test_every_key_pipeline_and_stage_is_documented():
    keys = {key for command in COMMANDS for key in read_keys(command)}
    keys = {re.sub(r"^(plans\.(names|colours))\..*", r"\1", key) for key in keys}
    manual = "".join(PAGES.values())
    assert [key for key in keys if not re.search(rf"`{re.escape(key)}\b", manual)] == []
    stages = {*pipeline_names(), *shipped_stages()}.union(*shipped_stages().values())
    assert stages <= set(re.findall(r"`(\w+)`", PAGES["docs/reference/pipelines.md"]))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", PAGES[page]), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each relative link's file, from the top of the repository, and its anchor."""
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", FENCED.sub("", PAGES[page])):
        name, _, anchor = target.partition("#")
        path = (ROOT / page).parent / name if name else ROOT / page
        yield Path(os.path.relpath(path, ROOT)).as_posix(), anchor


@pytest.mark.parametrize("page", PAGES)
def test_links_and_scripts_exist(page):
    scripts = re.findall(r"\b(?:experiments|benchmarks)/\w+\.py", PAGES[page])
    files = [*scripts, *(file for file, _ in links(page))]
    assert [file for file in files if not (ROOT / file).exists()] == []
    assert [(file, at) for file, at in links(page) if at and at not in anchors(file)] == []


def test_another_page_links_to_every_page():
    linked = {file for page in PAGES for file, _ in links(page) if file != page}
    assert set(PAGES) - linked <= {"README.md"}
