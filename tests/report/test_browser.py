"""The HTML report in a real browser."""

import shutil

import pytest

import matheur

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
NAME = "<img src=x onerror=alert(1)> & sons"


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium on PATH")
def test_the_report_works_offline_and_without_errors(tmp_path):
    api = pytest.importorskip("playwright.sync_api")
    problem = matheur.generate("windows+crews", 220).replace(name=NAME)
    result, path = matheur.solve(problem, iterations=50), tmp_path / "report.html"
    matheur.write(result, path)

    complaints, requests = [], []
    with api.sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER, args=QUIET).new_page()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert page.inner_text("h1") == NAME
        assert page.locator("#map circle").count() == 220
        assert page.locator("#routes .lane").count() == len(result.routes)
        assert page.locator("#routes .lane .service").count() == 220
        assert page.is_visible("#progress svg")

        page.hover("#routes tr[data-route='2']")
        assert page.locator("#map .chosen circle").count() == len(result.routes[1].visits)
        assert not page.is_visible("#route-2 table")
        page.click("#map .number[data-route='2']")
        ids = page.locator("#route-2 tr.customer .place b").all_inner_texts()
        assert ids == [problem.customers[visit - 1].id for visit in result.routes[1].visits]
        assert page.is_visible("#route-2 table")

        for width in (1280, 400):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("#route-2 .wide").evaluate("table => table.scrollWidth <= table.clientWidth")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.locator("details:not([open])").count() == 0
        page.emulate_media(media="print")
        starts = page.locator("#stops details").evaluate_all(
            "all => all.map(e => getComputedStyle(e).breakBefore)"
        )
        assert starts == ["page"] * len(result.routes)
    assert (complaints, requests) == ([], [path.as_uri()])
