import re
import signal
import uuid

import pytest
from playwright.sync_api import expect

from tests.browser.steps import open_demo, sign_in
from tests.devices import FS, GAIN, Device, eight_bits, sending
from tests.servers import wait_for

_INKED_COLUMNS = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const columns = new Set();
  for (let at = 3; at < data.length; at += 4) if (data[at]) columns.add((at >> 2) % canvas.width);
  return columns.size;
}"""


@pytest.fixture
def visitor(site, new_page):
    name = site.add_user(f"user-{uuid.uuid4().hex[:8]}")
    return sign_in(new_page(), name), site.run("user", "add", name, "--token").stdout.strip()


def test_a_serial_port_is_shown_live_and_becomes_a_recording(site, visitor, tmp_path):
    (page, token), ecg = visitor, eight_bits(600, heart_rate_bpm=90)
    options = (site.url, token, tmp_path, "--gain", str(GAIN), "--name", "Bed <b>4</b>", "--resume")

    def part(name):
        return page.locator(f"[data-part={name}]")

    def pen():
        return int(page.locator("canvas").get_attribute("data-pen") or 0)

    with Device() as device:
        with sending(device.path, *options) as sender:
            page.get_by_role("link", name="Live", exact=True).click()
            page.get_by_role("link", name="Bed <b>4</b>").click()
            expect(page.get_by_text("This is not an alarm system")).to_be_visible()
            expect(part("headline")).to_have_text("Waiting for the signal")

            device.play(ecg)
            expect(part("headline")).to_have_text("Live")
            expect(part("rate")).to_have_text(re.compile(r"^(8[6-9]|9[0-4])$"))
            expect(part("st")).to_have_text(re.compile(r"^[+−]?[0-3]?\d$"))
            expect(part("delay")).to_have_text(re.compile(r"\d{3}"))
            wait_for(lambda: pen() > 6 * FS)
            # 25 mm a second, at 96 pixels an inch.
            assert page.locator("canvas").evaluate(_INKED_COLUMNS) > 6 * 25 * 96 / 25.4 - 5
            assert "L" in part("st-trend").locator(".line").get_attribute("d")

            device.pause()
            expect(part("headline")).to_have_text("The signal has stopped")
            expect(part("detail")).to_contain_text("its source is silent")
            expect(part("rate")).to_have_text("–")
            device.play(ecg)
            expect(part("headline")).to_have_text("Live")
            device.pause()
            sender.send_signal(signal.SIGKILL)
            expect(part("detail")).to_contain_text("out of touch")

        with sending(device.path, *options) as heir:
            device.play(ecg)
            expect(part("headline")).to_have_text("Live")
            page.once("dialog", lambda dialog: dialog.accept())
            page.get_by_role("button", name="End and save").click()
            expect(part("headline")).to_have_text("The stream has ended")
            assert (heir.wait(60), heir.page) == (0, sender.page)
    page.get_by_role("link", name="Open the recording").click()
    page.locator(".paper .trace").first.wait_for()
    expect(page.get_by_text("are missing, as gaps")).to_be_visible()


def test_a_link_study_is_started_and_drawn(page):
    open_demo(page, "Sinus rhythm")
    page.get_by_role("link", name="Batches", exact=True).first.click()
    page.get_by_role("link", name="Link studies").click()
    page.get_by_role("link", name="New link study").click()
    page.get_by_label("Bit error rates").fill("0, 1e-3")
    page.get_by_label("Seeds", exact=True).fill("2")
    expect(page.locator("#count")).to_contain_text("8 transmissions")
    page.get_by_role("button", name="Start").click()
    expect(page.locator(".page-head .badge.done")).to_be_visible()
    expect(page.locator("[data-figure=errors] .scatterlayer .point")).to_have_count(12)
    expect(page.locator("[data-figure=delay] .bars .point")).to_have_count(10)
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert len(download.value.path().read_text().splitlines()) == 9
