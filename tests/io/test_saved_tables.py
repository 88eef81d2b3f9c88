"""The user's own files, as editors and spreadsheets save them."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from haapdr_jax import InputError, UsageError, find_recordings
from haapdr_jax.io.annotations.tables import read_labels, read_wifi
from haapdr_jax.io.tables import table as tables
from haapdr_jax.io.tables.text import to_utf8
from haapdr_jax.pipeline.params_file import read_params

PARAMS = "# für\nformat_version: 1\npipeline: plain\nsettings:\n  weinberg:\n    k: 0.4\n"


def read(data, warnings=None):
    data = data.encode() if isinstance(data, str) else data
    return tables.read_table(data, "a.csv", lambda names: "x_m" in names, "x_m", warnings)


@settings(max_examples=100)
@given(
    rows=st.lists(st.tuples(*[st.floats(-1e7, 1e7)] * 2), min_size=1, max_size=5),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([",.", ".,", " ,", "'."]),
    grouping=st.sampled_from(["", ","]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from([[], ["Walk, by Zoë"], ["```csv"]]),
    case=st.sampled_from([str.lower, str.upper]),
    units=st.booleans(),
)
def test_any_way_of_saving_gives_the_same_numbers(
    rows, encoding, separator, marks, grouping, end, title, case, units
):
    def cell(value):
        text = f"{value:{grouping}.4f}".translate(str.maketrans(",.", marks))
        return f'"{text}"' if separator in text else text

    lines = [["t_s", "x_m"], *[["s", "m"]] * units, *(map(cell, row) for row in rows)]
    text = end.join([*title, *(case(separator.join(line)) for line in lines)])
    found = read(text.encode(encoding)).vectors(["t_s", "x_m"])
    np.testing.assert_allclose(found, rows, atol=1e-4, rtol=0)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('t_s,x_m\n0.5,"1,200"\n', "line 2: '1,200' in x_m may be thousands"),
        ("t_s;x_m\n0,5;7\n1;1.200\n", "line 3: '1.200' in x_m may be thousands"),
        ("t_s,x_m\ns,ft\n1,2\n", "line 2: 'ft'"),
        ("t_s,x_m\n1,2 cm\n", "'2 cm'"),
    ],
)
def test_doubtful_numbers_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        read(text).numbers("x_m")


def test_blocks_change_nothing(monkeypatch):
    rows = [f'{1700000000123456789 + n},{n}{".5" * (n > 30)},"a\n{n}"' for n in range(50)]
    text = "t,x_m,note\n" + "\n".join(rows) + "\n\n3,4 m,\n"
    whole = read(text)
    monkeypatch.setattr(tables, "_BLOCK_BYTES", 100)
    monkeypatch.setattr(tables, "_COMPACT_BYTES", 0)
    parts = read(text)
    assert len(parts) == 51 and not parts.frame.equals(whole.frame)
    assert parts.text("t").equals(whole.text("t")) and parts.text("note").equals(whole.text("note"))
    np.testing.assert_array_equal(parts.numbers("x_m"), whole.numbers("x_m"))


def test_letters_survive_a_stray_byte_and_the_end_of_the_file():
    assert to_utf8("Süd Zoë ".encode() + b"\xe9 x").decode() == "Süd Zoë é x"
    assert to_utf8("café".encode("cp1252")).decode() == "café"


def test_labels_are_keywords(tmp_path):
    (tmp_path / "labels.csv").write_text("start_s,end_s,event\n1,2,Door.\n3,4,\uff44oor\n", "utf-8")
    assert read_labels(tmp_path)["event"].to_list() == ["door", "door"]


@pytest.mark.parametrize(("name", "page"), [("прогулка", "cp1251"), ("散步", "gbk")])
def test_an_index_is_read_in_the_code_page_of_its_folders(tmp_path, name, page):
    (tmp_path / name).mkdir()
    text = f"ID;Pose;Steps;Distance M\n{name};Hold;1.200;1.234,5 m\n"
    (tmp_path / "INDEX.CSV").write_text(text, page)
    (source,) = find_recordings(tmp_path)
    assert source.info == {"id": name, "pose": "hold", "steps": "1200", "distance_m": "1234.5"}


@pytest.mark.parametrize(("word", "page"), [("дверь", "cp1251"), ("ドア", "shift_jis")])
def test_a_guessed_code_page_is_reported(tmp_path, word, page):
    (tmp_path / "labels.csv").write_text(f"start_s,end_s,event\n1,2,{word}\n", page)
    (tmp_path / "wifi.csv").write_text(f"t_s,bssid,rssi_dbm\n1,{word},-60\n", page)
    (tmp_path / "index.csv").write_text(f"id,site\na,{word}\n", page)
    for reader, column in (read_labels, "event"), (read_wifi, "bssid"), (find_recordings, "site"):
        with pytest.warns(UserWarning, match=f"read as Windows-1252, which gives .* in {column}"):
            reader(tmp_path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("event", "page"), [("door", "cp1251"), ("дверь", "utf-16")])
def test_no_guess_is_reported_where_none_matters(tmp_path, event, page):
    (tmp_path / "labels.csv").write_text(f"start_s,end_s,event,note\n1,2,{event},да\n", page)
    assert read_labels(tmp_path)["event"].to_list() == [event]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_params_copied_from_a_page(tmp_path, encoding):
    (tmp_path / "p").write_text(f"```yaml\n{PARAMS}```".replace(" ", "\xa0"), encoding)
    assert read_params(tmp_path / "p") == ("plain", {"weinberg": {"k": 0.4}}, 1)


@pytest.mark.parametrize(
    ("line", "words"),
    [("\tj: 1", "line 7 has a tab"), ("    k: 1", "line 7: k is given twice"), ("\0", "binary")],
)
def test_params_faults_are_named(tmp_path, line, words):
    (tmp_path / "p").write_text(PARAMS + line, "utf-8")
    with pytest.raises(UsageError, match=words):
        read_params(tmp_path / "p")


def test_fuzzed_tables_raise_only_input_errors():
    draw, outcomes = random.Random(0), set()
    bits = [*(bytes([n]) for n in b"\0\x1a\xff\xfe\xe9\"',;\t|\n\r .-#e1"), b"PAR1", b"x_m", b"nan"]
    for _ in range(600):
        data = bytearray('t_s,x_m,a\n1,2.5,é\n2,"3,5",b\n'.encode(draw.choice(["utf-8", "utf-16"])))
        for _ in range(draw.randrange(5)):
            at = draw.randrange(len(data) + 1)
            data[at : at + draw.randrange(3)] = draw.choice(bits)
        to_utf8(bytes(data)).decode()
        try:
            table = read(bytes(data), draw.choice([None, []]))
            assert len(table.numbers("x_m")) == len(table.words("x_m")) == len(table)
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
