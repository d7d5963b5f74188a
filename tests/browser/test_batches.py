"""From a preset to a recommendation, and from there to results, uploads and schedules."""

import re
import uuid

import pytest
from playwright.sync_api import expect

import ecgpress
from tests.browser.steps import sign_in


@pytest.fixture
def header(tmp_path):
    ecgpress.write(ecgpress.simulate(20, leads=2).recording, tmp_path / "rec.hea")
    return tmp_path / "rec.hea"


@pytest.fixture
def page(new_page, site, header):
    """A user in Tokyo with one recording, at the form of a new batch."""
    name = site.add_user(f"user-{uuid.uuid4().hex[:8]}")
    api = site.api(name)
    api.wait(api.start(api.upload(header, header.with_suffix(".dat")), ["flac"]))
    page = sign_in(new_page(timezone_id="Asia/Tokyo"), name)
    page.goto("/batches/new/")
    return page


def test_a_search_recommends_a_setting_and_every_point_leads_to_its_result(page, header):
    page.get_by_role("button", name="Highest CR that preserves").click()
    expect(page.locator("output")).to_contain_text("Up to 52 evaluations")
    for codec in ("beatwave", "spiht", "klt"):
        page.locator(f"[name=codecs][value={codec}]").uncheck()
    page.get_by_label("More specs").fill("")
    expect(page.locator("output")).to_contain_text("Up to 14 evaluations")
    page.get_by_label("Name (optional)").press("Enter")
    answer = page.locator(".answer h2")
    expect(answer).to_have_text(re.compile(r"^Highest CR that preserved every record: .* wavelet:"))

    page.get_by_role("link", name="Add your own codec").click()
    page.get_by_label("Your codec's name").fill("<b>Mine</b>")
    page.get_by_label("Compressed size").fill("50")
    page.get_by_label("Reconstruction").set_input_files([header, header.with_suffix(".dat")])
    page.get_by_role("button", name="Score it", exact=True).click()
    expect(answer).to_contain_text("with <b>Mine</b> (uploaded).")
    expect(page.locator("#progress")).to_have_count(0)
    expect(page.locator(".legendtext").first).to_have_text("<b>Mine</b> (uploaded)")

    page.locator("#sort-cr").click()
    expect(page.locator("#table [aria-sort=descending]")).to_have_text("CR")
    page.get_by_label("Third panel").select_option("st_level_uv")
    expect(page.locator(".y3title")).to_have_text("ST level error, µV")
    page.reload()
    expect(page.locator(".y3title")).to_have_text("ST level error, µV")
    expect(page.locator("#table tbody tr").first).to_contain_text("Mine")
    page.set_viewport_size({"width": 768, "height": 900})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 768")

    # On a phone the panels stack, and no verdict is out of sight to the right.
    page.set_viewport_size({"width": 390, "height": 900})
    page.wait_for_function("() => document.querySelector('.curves').layout.grid.rows === 3")
    verdicts = page.locator(":is(#table, #worst) .badge").all()
    assert max(one.evaluate("one => one.getBoundingClientRect().right") for one in verdicts) < 380

    page.locator("#filter-codec").select_option("wavelet")
    expect(page.locator(".legendtext")).to_have_text(["wavelet"])
    page.locator(".scatterlayer .point").first.click(force=True)
    expect(page).to_have_url(re.compile("/results/"))


def test_a_schedule_starts_in_the_browsers_time_zone(page):
    expect(page.get_by_label("First run")).to_be_hidden()
    page.get_by_label("Run", exact=True).select_option("daily")
    expect(page.get_by_label("Time zone")).to_have_value("Asia/Tokyo")
    page.get_by_label("First run").fill("2100-01-04T06:00")
    page.get_by_role("button", name="Schedule", exact=True).click()
    expect(page.locator("#upcoming")).to_contain_text("Tue 5 Jan 2100, 06:00 JST")


def test_a_page_that_follows_the_server_says_when_it_gets_no_answer(page):
    # Another tab, since the errors that this provokes in the console would fail the first.
    tab = page.context.new_page()
    notice = tab.get_by_text("The server does not answer")
    tab.goto("/live/")
    expect(notice).to_be_hidden()
    tab.route("**/live/", lambda way: way.abort())
    expect(notice).to_be_visible()
    tab.unroute_all()
    expect(notice).to_be_hidden()


def test_the_api_reference_works_with_no_other_host(new_page, site):
    page, asked = new_page(), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto("/api/docs")
    expect(page.locator('[data-path="/api/batches/{id}/results"]')).to_be_visible()
    assert all(url.startswith((site.url, "data:")) for url in asked)
