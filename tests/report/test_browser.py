"""The page as a reader meets it, in headless Chromium."""

import pytest


@pytest.fixture
def visit(browser):
    def visit(run, width=1280, theme="light"):
        screen = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        preference = {"name": "prefers-color-scheme", "value": theme}
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [preference]})
        browser.get((run.path / "report.html").as_uri())
        return browser

    yield visit
    assert browser.get_log("browser") == []


def find(page, selector):
    return page.find_element("css selector", selector)


def visible(page, selector):
    shown = "[...document.querySelectorAll(arguments[0])].filter(one => one.checkVisibility())"
    return page.execute_script(f"return {shown}.map(one => one.textContent)", selector)


def ranks(page):
    return "".join(visible(page, ".leaderboard .rank"))


def test_the_leaderboard_sorts_and_marks_modes(visit, finished):
    page = visit(finished)
    assert visible(page, ".leaderboard .mode") == ["offline", "online", "read-ahead"]
    misses = page.find_element("xpath", "//button[.='FN']")
    misses.click()
    assert ranks(page)[-1] == "3"
    misses.click()
    assert ranks(page)[0] == "3"
    for _ in range(2):  # those without a time stay last either way
        page.find_element("xpath", "//button[.='ms/frame']").click()
        assert ranks(page)[0] == "2"


def test_sequences_and_failures_can_be_chosen(visit, finished, awkward_label):
    page = visit(finished)
    find(page, "[data-shows=sequence-2]").click()
    assert visible(page, ".chapter > :first-child h3") == ["b"]
    assert len(visible(page, ".failure")) == 6
    find(page, "[data-filter=sequence] [value='2']").click()
    find(page, "[data-filter=kind] [value=miss]").click()
    find(page, "[data-filter=tracker] [value='0']").click()
    assert visible(page, ".failure figcaption > *") == [awkward_label, "c"]
    find(page, "#sequence-2 .timeline-rows a circle").click()
    assert "passes from id 1 to id 7" in find(page, ".failure:target").text


def test_pointing_at_a_true_path_picks_out_its_pieces(visit, finished):
    page = visit(finished)
    script = "arguments[0].dispatchEvent(new PointerEvent('pointerover', {bubbles: true}))"
    page.execute_script(script, find(page, ".scene path"))
    assert visible(page, ".scenes figure:last-child .picked") == ["id 1", "id 7"]


def test_the_theme_follows_the_system_until_switched(visit, finished):
    def is_dark(page):
        colour = page.execute_script("return getComputedStyle(document.body).backgroundColor")
        return int(colour.removeprefix("rgb(").split(",")[0]) < 128

    assert not is_dark(visit(finished))
    page = visit(finished, theme="dark")
    assert is_dark(page)
    find(page, "#theme").click()
    assert not is_dark(page)


def test_a_phone_needs_no_sideways_scrolling_and_labels_stay_text(visit, mixed, awkward_label):
    page = visit(mixed, width=360)
    assert page.execute_script("return document.documentElement.scrollWidth") <= 360
    assert page.find_elements("id", "injected") == []
    assert awkward_label in find(page, "#failed-jobs").text
