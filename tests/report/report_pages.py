"""Look at a page in the browser, and work it as a reader does."""

import io

import numpy as np
from PIL import Image

PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}


def assert_nothing_ran(page):
    assert page.evaluate("window.hit") is None
    assert page.locator("main img, main script, svg a").count() == 0


def pixel(page, chart, x, y=None):
    """Where a chart shows a point, judged by its own grid lines and ticks."""

    def along(axis, value):
        ticks = page.locator(f"#{chart} .{axis}tick text").evaluate_all(
            """(ticks) => ticks.map((tick) => {
                const { e, f } = tick.getScreenCTM();
                return [Number(tick.textContent.replace("−", "-").replace(",", "")), e, f];
            })"""
        )
        values, lefts, tops = np.array(ticks).T
        return np.polyval(np.polyfit(values, lefts if axis == "x" else tops, 1), value)

    top = page.locator(f"#{chart}").bounding_box()["y"]
    return along("x", x), top + 50 if y is None else along("y", y)


def centre(page, selector):
    box = page.locator(selector).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drawn(page, chart, name, key="x"):
    script = "(node, [name, key]) => node.data.find((trace) => trace.name === name)[key]"
    values = page.locator(f"#{chart}").evaluate(script, [name, key])
    return [value for value in values if value is not None]


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def swipe(page, start, end):
    """With a finger, through the browser's own handling of touch."""
    session = page.context.new_cdp_session(page)
    for i, (x, y) in enumerate(np.linspace(start, end, 5)):
        kind = "touchMove" if i else "touchStart"
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def luminances(page):
    """Of each pixel on the screen, as WCAG defines it."""
    rgb = np.array(Image.open(io.BytesIO(page.screenshot())).convert("RGB")) / 255
    linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return linear @ [0.2126, 0.7152, 0.0722]


def contrast(screen, box):
    """WCAG's ratio between the lightest and the darkest pixel in a box."""
    left, top = int(box["x"]), int(box["y"])
    part = screen[top : top + int(box["height"]), left : left + int(box["width"])]
    return (part.max() + 0.05) / (part.min() + 0.05)
