"""The pages in headless Chromium. `visit` fails a test on any console error or request."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from playwright.sync_api import expect
from report_pages import assert_nothing_ran, centre, drag, drawn, pixel
from report_samples import MARKUP, corner_walk, walled_plan

from haapdr_jax import read_map, write_report

STORED_MAP = Path(__file__).parents[1] / "mapping" / "format_1"
expect.set_options(timeout=30_000)


def test_the_track_and_the_timelines_are_linked_both_ways(visit, tmp_path):
    write_report(corner_walk(), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")

    page.mouse.move(*pixel(page, "timelines", 80))
    expect(page.locator("#readout")).to_contain_text("1 min 20 s · walk · pose pocket")
    assert centre(page, "#marker") == pytest.approx(pixel(page, "plan", 50, 30), abs=3)
    metre = pixel(page, "plan", 1, 0)[0] - pixel(page, "plan", 0, 0)[0]
    width = page.locator("#circle").bounding_box()["width"]
    assert width / 2 / metre == pytest.approx(2.448 * 80 / 50, rel=0.03)

    page.mouse.move(*pixel(page, "plan", 30, 0))
    expect(page.locator("#readout")).to_contain_text("30 s · walk · pose hold · 60 steps")
    assert centre(page, "#cursor")[0] == pytest.approx(pixel(page, "timelines", 30)[0], abs=3)

    drag(page, pixel(page, "timelines", 10), pixel(page, "timelines", 40))
    expect(page.locator("#whole")).to_be_visible()
    stretch_m = drawn(page, "plan", "stretch")
    assert (min(stretch_m), max(stretch_m)) == pytest.approx((10, 40), abs=1)
    page.click("#whole")
    expect(page.locator("#whole")).to_be_hidden()
    assert drawn(page, "plan", "stretch") == []

    drag(page, pixel(page, "plan", 42, 40), pixel(page, "plan", 58, 20))
    expect(page.locator("#whole")).to_be_visible()
    shaded_s = drawn(page, "timelines", "in view")
    assert (min(shaded_s), max(shaded_s)) == pytest.approx((70, 90), abs=1.5)
    page.get_by_role("button", name="Floor 0").click()
    assert drawn(page, "plan", "door") == [20]
    assert max(drawn(page, "plan", "walk", "y")) == 0
    assert drawn(page, "timelines", "in view") == []
    assert page.evaluate("byId('plan').layout.xaxis.range[0]") > 20, "the zoom is kept"
    page.click("#whole")
    expect(page.locator("#whole")).to_be_hidden()


def test_a_walk_on_a_plan_in_3d_with_markup_for_text(visit, tmp_path):
    track = corner_walk(f"</title></script>{MARKUP}", warnings=[f"</script>{MARKUP}"])
    track._segments["pose"] = np.array(["hold", MARKUP, ""])
    truth = pl.DataFrame({"t_s": [0, 50, 100], "x_m": [0, 50, 53], "y_m": [0, 0, 54]})
    site_map = replace(read_map(STORED_MAP), _plans={0: walled_plan(), 1: walled_plan()})
    write_report(track, tmp_path / "report.html", truth=truth, map=site_map)
    page = visit(tmp_path / "report.html", webgl=True)
    page.wait_for_selector("#space[data-ready] canvas")

    assert page.inner_text("h1") == track.name
    assert page.title().startswith(track.name)
    assert page.inner_text("#warnings li") == f"</script>{MARKUP}"
    assert MARKUP in page.locator("#timelines").text_content()
    assert_nothing_ran(page)
    assert centre(page, "#plan image") == pytest.approx(pixel(page, "plan", 25, 25), abs=3)

    page.mouse.move(*pixel(page, "timelines", 80))
    expect(page.get_by_role("button", name="Floor 1")).to_have_attribute("aria-pressed", "true")
    page.wait_for_function("() => byId('space').data[MARKER_TRACE].z[0] === 3")
    assert drawn(page, "space", "marker", "y") == pytest.approx([30], abs=0.3)
    assert max(drawn(page, "plan", "truth", "y")) == 54


def test_a_walk_with_nothing_in_it_on_a_phone_without_webgl(visit, tmp_path):
    nothing = dict.fromkeys(("x_m", "y_m", "z_m", "floor", "step", "length_m"), 0)
    track = corner_walk(heading_deg=np.nan, sigma_m=np.nan, **nothing)
    track = replace(track, _events={key: values[:0] for key, values in track._events.items()})
    write_report(track, tmp_path / "report.html")
    phone = {"viewport": {"width": 360, "height": 2000}, "has_touch": True, "is_mobile": True}
    page = visit(tmp_path / "report.html", **phone)
    for lack in ("No steps", "direction is not known", "no estimate of its uncertainty"):
        assert lack in page.inner_text("#notes")
    expect(page.locator("#space")).to_contain_text("needs WebGL")
    page.touchscreen.tap(*pixel(page, "timelines", 55))
    expect(page.locator("#readout")).to_contain_text("stairs up")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_day_long_walk_opens_and_says_that_it_is_thinned(visit, tmp_path):
    write_report(corner_walk(duration_s=86_400), tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 7e6
    page = visit(tmp_path / "report.html")
    assert "12,000 of 172,801 rows" in page.inner_text("#notes")
    assert "172,800" in page.inner_text("#tiles")
    page.mouse.move(*pixel(page, "timelines", 18))
    assert centre(page, "#marker") == pytest.approx(pixel(page, "plan", 43_200, 21_600), abs=3)
