"""Opening a page as a phone does, and checking that it can be read."""

import re
from contextlib import contextmanager
from datetime import datetime

from schemas.common.clock import JAKARTA

# What a phone of 390 by 844 leaves between its browser's bars.
PHONE = {"width": 390, "height": 700}
# Soon after the newest forecast of the `reported` home.
NIGHT = datetime(2023, 6, 27, 23)
_LIST_UNREADABLE = """() => [...document.querySelectorAll("body *")].filter((part) => {
  if (!part.checkVisibility() || part.closest(".js-plotly-plot defs")) return false;
  const hasText = [...part.childNodes].some((node) => node.nodeType === 3 && node.data.trim());
  const isSmall = hasText && parseFloat(getComputedStyle(part).fontSize) < 11;
  const holdsFigures = part.matches(".scrolls:has(table), .prices > div, .hours li, dl");
  return isSmall || (holdsFigures && part.scrollWidth > part.clientWidth + 1);
}).map((part) => part.textContent.slice(0, 60))"""


@contextmanager
def opened(browser, url, at=NIGHT, script="", **options):
    """The page may raise no error, and ask for nothing outside its own folder."""
    faults, requests = [], []
    page = browser.new_page(**{"viewport": PHONE, "has_touch": True} | options)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.add_init_script(script)
    if options.get("java_script_enabled", True):
        page.clock.set_fixed_time(at.replace(tzinfo=JAKARTA))
    page.goto(url)
    yield page
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    page.close()
    assert faults == []
    assert all(asked.startswith((url.rpartition("/")[0], "blob:")) for asked in requests)


def list_unreadable(page):
    """The text that is under 11 px, and the figures that are cut off."""
    return page.evaluate(_LIST_UNREADABLE)


def rupiah(text):
    """The first amount in the text, with its sign."""
    sign, digits = re.search(r"(\u2212?)Rp\s?([\d.,]*\d)", text).groups()
    return int(re.sub(r"\D", "", digits)) * (-1 if sign else 1)
