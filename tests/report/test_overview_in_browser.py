"""The overview and the sweep's page in headless Chromium."""

from pathlib import Path

import numpy as np
from playwright.sync_api import expect
from report_pages import assert_nothing_ran, centre
from report_samples import MARKUP, corner_walk

from haapdr_jax.report.by_walk import SweepJob, Walks
from haapdr_jax.report.curves import batch_charts
from haapdr_jax.report.overview import Entry, write_batch_overview
from haapdr_jax.report.sweep import Best, write_sweep_overview

DASH, MINUS = "\N{EN DASH}", "\N{MINUS SIGN}"
expect.set_options(timeout=30_000)


def test_ten_thousand_rows_sort_filter_and_link(visit, tmp_path):
    distances_m = np.random.default_rng(0).permutation(9_998) + 1.0
    entries = [Entry(f"w{i}", {"distance_m": float(m)}) for i, m in enumerate(distances_m)]
    name = f"javascript:{MARKUP}"
    entries += [
        Entry(name, {"distance_m": 500.5}, warnings=[MARKUP], page=Path(name, "report.html")),
        Entry("broken", {}, failure="It has no accelerometer."),
    ]
    (tmp_path / name).mkdir()
    (tmp_path / name / "report.html").write_text("<h1>arrived</h1>")
    charts = batch_charts(list(distances_m), [corner_walk(), corner_walk(duration_s=50)])
    write_batch_overview(tmp_path, "Batch", MARKUP, entries, {"recordings": 10_000}, charts)
    page = visit(tmp_path / "report.html")

    def column(number):
        return page.locator(f"tbody td:nth-child({number}) > :first-child").all_inner_texts()

    assert column(1)[:2] == ["broken", name]
    assert column(2)[:3] == ["failed", "1 warning", "ok"]
    assert "1 of 10,000 recordings failed" in page.inner_text("#warnings")
    assert page.locator(".chart .scatterlayer").count() == 2
    assert_nothing_ran(page)
    order = [f"w{i}" for i in np.argsort(distances_m)]
    page.get_by_role("button", name="Distance (m)").click()
    assert column(1) == order[:100]
    page.get_by_role("button", name="Distance (m)").click()
    assert column(1) == order[::-1][:100]
    page.get_by_role("button", name="Next").click()
    assert column(1) == order[::-1][100:200]
    page.fill("#table input", "ONERROR")
    assert column(1) == [name]
    page.click("tbody a")
    expect(page.locator("h1")).to_have_text("arrived")


def test_a_sweep_has_a_curve_for_each_job_and_a_figure_against_the_value(visit, tmp_path):
    jobs = [
        SweepJob(
            Entry("", {"position_m": float(k) + len(text), "steps": 7}),
            charts=batch_charts([float(k), 20.0], []),
            settings={"k": k, "params": text, "split": "test"},
        )
        for text in ("a", MARKUP)
        for k in ("10", "9")
    ]
    write_sweep_overview(tmp_path, "", jobs)
    page = visit(tmp_path / "report.html")
    points = "() => byId('swept').data.map(({ x, y }) => [x, y])"
    assert page.evaluate(points)[0] == [[9, 10], [10, 11]]
    assert page.evaluate("byId('swept').layout.yaxis.range[0]") == 0
    assert page.locator(".chart:not(#swept) .trace").count() == 4
    assert page.locator("#legend li").all_inner_texts()[-1] == f"Job 0: k=9 params={MARKUP}"
    page.select_option("#figure", label="Steps")
    assert page.evaluate(points)[0][1] == [7, 7]
    page.select_option("#figure", index=0)
    page.select_option("#key", label="params")
    assert page.locator("#swept .xtick").all_text_contents() == ["a", MARKUP]
    page.mouse.move(*centre(page, "#swept .point >> nth=-1"))
    expect(page.locator("#swept .hovertext")).to_contain_text(MARKUP)
    assert_nothing_ran(page)


def cells(page, table):
    """The text, class and link of every cell, row by row."""
    return page.locator(f"#{table} tr").evaluate_all(
        """(rows) => rows.map((row) => [...row.cells].map((cell) =>
            [cell.textContent, cell.className, cell.querySelector("a")?.getAttribute("href")]))"""
    )


def texts(page, table):
    return [[text for text, *_ in row] for row in cells(page, table)]


def test_order_filter_and_page_outlast_back_reload_and_a_link_back(visit, tmp_path, monkeypatch):
    # This page has no chart, and is loaded five times.
    monkeypatch.setattr("haapdr_jax.report.page._plotly", lambda: "")
    entries = [
        Entry(f"{kind}{i}", {"distance_m": float(i)}, page=Path("walk.html"))
        for i in range(150)
        for kind in ("hall", "a&b #")
    ]
    (tmp_path / "walk.html").write_text('<a id="back" href="report.html">Overview</a>')
    write_batch_overview(tmp_path, "Batch", "", entries, {}, [])
    page = visit(tmp_path / "report.html")
    for _ in range(2):
        page.get_by_role("button", name="Distance (m)").click()
    page.fill("#table input", "a&b #")
    page.get_by_role("button", name="Next").click()

    def assert_as_chosen():
        page.wait_for_selector("body[data-ready]")
        assert [row[0] for row in texts(page, "table")[1:]] == [f"a&b #{49 - i}" for i in range(50)]
        assert page.input_value("#table input") == "a&b #"
        assert page.text_content("th[aria-sort=descending]") == "Distance (m)"

    for come_back in (lambda: page.click("#back"), page.go_back):
        page.click("tbody a >> nth=0")
        page.wait_for_selector("#back")
        come_back()
        assert_as_chosen()
        page.get_by_role("button", name="Previous").click()
        page.get_by_role("button", name="Next").click()
        # From here on, the address alone has to tell.
        page.evaluate("sessionStorage.clear()")
    page.reload()
    assert_as_chosen()
    page.fill("#table input", "")
    page.reload()
    page.wait_for_selector("body[data-ready]")
    assert [row[0] for row in texts(page, "table")[1:3]] == ["hall149", "a&b #149"]


def job(number, errors_m, pose_pct):
    """Of the walks a, b, and one that is unreadable."""
    walks = [
        Entry(name, {"position_m": error_m, "pose_pct": pose_pct}, page=Path(name))
        for name, error_m in zip("ab", errors_m, strict=True)
    ]
    walks.append(Entry(MARKUP, {}, f"Unreadable: {MARKUP}"))
    entry = Entry("", {"position_m": sum(errors_m) / 2, "pose_pct": pose_pct})
    return SweepJob(entry, Walks.of(walks), (), number, {"k": str(number + 1)})


def test_a_sweep_compares_with_the_best_with_and_without_scripts(visit, browser, tmp_path):
    jobs = [job(0, (1.0, 6.0), None), job(1, (2.0, 3.0), 0.0)]
    write_sweep_overview(tmp_path, "", jobs, Best(1, "position_m"))
    page = visit(tmp_path / "report.html")
    assert page.locator("#warnings li").all_text_contents() == [
        f"1 of 3 recordings failed in every job: {MARKUP}."
    ]
    assert texts(page, "table")[1:] == [
        ["Job 0", "1 walk failed", "1", "3.50", "+1.00", "1", "not measured"],
        ["Job 1 (best)", "1 walk failed", "2", "2.50", "0.00", DASH, "0.0"],
    ]
    assert texts(page, "walks") == [
        ["Name", "Job 1 (best): 2", "Job 0: 1", f"Job 0 {MINUS} best"],
        [f"{MARKUP}Unreadable: {MARKUP}", "failed", "failed", DASH],
        ["a", "2.00", "1.00", f"{MINUS}1.00"],
        ["b", "3.00", "6.00", "+3.00"],
    ]
    a, b = cells(page, "walks")[2:]
    assert (a[2][2], a[3][1], b[3][1]) == ("./0/a/report.html", "better", "worse")
    assert page.evaluate("byId('swept').layout.xaxis.range[0]") == 0
    assert_nothing_ran(page)

    with browser.new_page(java_script_enabled=False) as preview:
        preview.goto((tmp_path / "report.html").as_uri())
        expect(preview.locator("#tiles")).to_contain_text("Job 1")
        for table in ("table", "walks"):
            expect(preview.locator(f"#{table} tbody")).to_be_visible()
            assert cells(preview, table) == cells(page, table)
        assert preview.locator("input:visible, button:visible, main img").count() == 0

    page.select_option("#walks select", label="Right pose (%)")
    page.reload()
    page.wait_for_selector("body[data-ready]")
    assert texts(page, "walks")[2] == ["a", "0.0", "not measured", DASH]


def test_the_overview_shows_its_totals_and_table_without_scripts(browser, tmp_path):
    entries = [Entry(f"w{i}", {"position_m": 1.5}) for i in range(120)] + [Entry("x", {}, "Empty.")]
    figures = {"recordings": 121, "position_m": 1.5, "activity_pct": None, "pose_pct": 0.0}
    write_batch_overview(tmp_path, "Evaluation", "", entries, figures, [], {"k": MARKUP})
    with browser.new_page(java_script_enabled=False) as page:
        page.goto((tmp_path / "report.html").as_uri())
        assert page.locator("#tiles dd:visible").all_inner_texts() == ["121", "1.50 m"]
        scores = page.locator("#scores dd:visible").all_inner_texts()
        assert scores == ["1.50 m", "not measured", "0.0%"]
        assert page.inner_text("#settings dd:visible") == MARKUP
        assert texts(page, "table")[1:3] == [["xEmpty.", "failed", DASH], ["w0", "ok", "1.50"]]
        assert page.locator("tbody tr:visible").count() == 100
        assert "The first 100 of 121" in page.inner_text("#table")
