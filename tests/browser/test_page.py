"""The viewer's page in headless Chromium. It needs `implicitize` and `chromium` on the path."""

import contextlib
import json
import re
import shutil
import subprocess
import time
import urllib.error
import urllib.request
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    assert chromium, "Chromium is not on the path"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def scene(tmp_path):
    subprocess.run(["implicitize", "init", "--quiet", tmp_path], check=True)
    return tmp_path / "teapot.yaml"


@contextlib.contextmanager
def viewing(browser, scene, **window):
    """The page, once it is sharp. Nothing may go wrong in its scripts, or be refused by its policy."""
    with subprocess.Popen(["implicitize", "view", scene, "--json", "--quiet"], stdout=subprocess.PIPE) as viewer:
        try:
            page, faults = browser.new_page(viewport={"width": 1000, "height": 620} | window), []
            page.on("pageerror", lambda error: faults.append(error.message))
            page.on("console", lambda note: "Content Security" in note.text and faults.append(note.text))
            page.goto(json.loads(viewer.stdout.readline())["url"])
            picture(page)
            yield page
            page.close()
            assert not faults
        finally:
            viewer.terminate()


def picture(page):
    expect(page.locator("#picture")).to_have_attribute("aria-busy", "false")
    return page.evaluate("document.getElementById('picture').toDataURL()")


def place(page, x, y):
    """On the screen, so many widths of the picture right of its middle, and down."""
    box = page.locator("#picture").bounding_box()
    return box["x"] + (0.5 + x) * box["width"], box["y"] + box["height"] / 2 + y * box["width"]


def drag(page, x, y):
    page.mouse.move(*place(page, 0, 0))
    page.mouse.down()
    page.mouse.move(*place(page, x, y), steps=8)
    page.mouse.up()


def settled(page):
    expect(page.locator("#degree")).to_be_enabled()
    return picture(page)


def test_the_spout_is_tuned_and_saved(browser, scene):
    before = scene.read_text()
    with viewing(browser, scene) as page:
        # The spout comes round to the front.
        front = picture(page)
        drag(page, -0.35, -0.08)
        turned = picture(page)
        assert turned != front
        page.mouse.click(*place(page, 0, 0.03))
        expect(page.locator("#title")).to_have_text(re.compile("Patch 1[67]: lower spout"))
        expect(page.locator("#fit")).to_contain_text("Degree 6; proven error")
        expect(page.locator("#polynomial")).to_contain_text("*X^6")
        expect(page.locator("#values li")).to_have_count(6)

        page.select_option("#scope", label="lower spout (2)")
        page.select_option("#degree", "4")
        expect(page.locator("#fit")).to_contain_text("Degree 4")
        refitted = settled(page)
        page.select_option("#clip", "box")
        expect(page.locator("#fit")).to_contain_text("estimated error")
        assert len({turned, refitted, settled(page)}) == 3
        assert scene.read_text() == before

        scene.write_text(before + "# written meanwhile\n")
        page.click("#save")
        expect(page.locator("#status")).to_be_empty()

    tuned = before.replace("degree: 6, singular_index: 0, clip: auto", "degree: 4, singular_index: 0, clip: box")
    position = re.search(r"camera: \{position: (\[.*?\])", scene.read_text())[1]
    assert scene.read_text() == tuned.replace("[3, -10, 5.5]", position) + "# written meanwhile\n"
    x, y, _ = json.loads(position)
    assert x > 3 * abs(y)


def test_every_control_changes_the_picture(browser, scene):
    with viewing(browser, scene, width=390, height=700) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        page.mouse.move(*place(page, 0.1, 0))
        seen = [picture(page)]
        for change in [
            lambda: page.mouse.wheel(0, -200),
            lambda: page.press("#picture", "Shift+ArrowLeft"),
            lambda: page.press("#picture", "ArrowUp"),
            lambda: page.check("#orthographic"),
            lambda: page.check("#edges"),
            lambda: page.select_option("#section", "y"),
            lambda: page.locator("#offset").fill("0.7"),
            lambda: page.click("#home"),
            lambda: page.select_option("#view", "degree"),
        ]:
            with page.expect_request("**/picture"):
                change()
            seen.append(picture(page))
        assert len(set(seen)) == len(seen)
        expect(page.locator("#legend")).to_contain_text("blue 3")


def test_a_change_on_disk_shows_and_names_stay_text(browser, scene):
    name = "<img src=x onerror=alert(1)>"
    with viewing(browser, scene) as page:
        scene.write_text(f"objects: [{{file: teapot.bpt, '{name}': 1}}]")
        expect(page.locator("#problem")).to_contain_text(name)
        scene.write_text(f"objects: [{{file: teapot.bpt, name: '{name}', degree: 5}}]")
        expect(page.locator("#summary")).to_contain_text(f"{32 * 56} coefficients")
        expect(page.locator("#problem")).to_be_hidden()
        page.press("#picture", "Enter")
        expect(page.locator("#title")).to_contain_text(name)
        expect(page.locator("img")).to_have_count(0)

        page.select_option("#clip", "given")
        expect(page.locator("#fit")).to_contain_text("estimated error")
        settled(page)
        page.fill("#min", "9, 9, 9")
        page.press("#min", "Enter")
        expect(page.locator("#problem")).to_contain_text("the clip box is empty")
        page.click("#revert")
        expect(page.locator("#clip")).to_have_value("auto")


def test_a_long_fit_is_stopped(browser, scene):
    scene.write_text("objects: [{file: teapot.bpt, name: all, degree: 3}]")
    with viewing(browser, scene) as page:
        page.press("#picture", "Enter")
        page.select_option("#scope", label="all (32)")
        page.select_option("#degree", "14")
        deadline = time.monotonic() + 60
        while not page.request.get(page.url + "state").json()["is_fitting"]:
            assert time.monotonic() < deadline
        page.click("#stop")
        expect(page.locator("#problem")).to_contain_text("stopped")
        expect(page.locator("#degree")).to_have_value("3")
        page.select_option("#degree", "2")
        expect(page.locator("#fit")).to_contain_text("Degree 2")


def test_no_token_and_a_foreign_host_are_refused(browser, scene):
    with viewing(browser, scene) as page:
        request = urllib.request.Request(page.url, headers={"Host": "example.com"})
        with pytest.raises(urllib.error.HTTPError, match="403") as refusal:
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
        refusal.value.close()
        assert page.goto(page.url.rsplit("/", 2)[0]).status == 403


@pytest.fixture
def bracket(tmp_path):
    return Path(shutil.copy(Path(__file__).resolve().parents[2] / "data/bracket.step", tmp_path))


def test_a_cad_file_opens_with_edges_and_its_look_is_saved(browser, bracket):
    with viewing(browser, bracket) as page:
        expect(page.locator("#edges")).to_be_checked()
        expect(page.locator("#parts")).to_be_hidden()
        page.select_option("#view", "depth")
        expect(page.locator("#legend")).to_contain_text("depth: white")
        page.select_option("#view", "face")
        page.select_option("#section", "y")
        page.locator("#offset").fill("0.75")
        expect(page.locator("#status")).to_have_text("Not saved")
        page.click("#save")
        expect(page.locator("#status")).to_be_empty()
        saved = picture(page)
    scene = bracket.with_suffix(".yaml")
    # The bracket runs from -30 to 30 along y.
    assert "picture: {edges: true, view: face, section: {normal: [0, 1, 0], offset: 15}}" in scene.read_text()

    with viewing(browser, scene) as page:
        assert picture(page) == saved
        expect(page.locator("#section")).to_have_value("y")
        page.uncheck("#edges")
        page.select_option("#section", "")
        page.click("#save")
        expect(page.locator("#status")).to_be_empty()
    assert "picture: {edges: false, view: face}" in scene.read_text()


def test_parts_are_listed_and_hidden(browser, bracket):
    name = "<img src=x onerror=alert(1)>"
    other = bracket.with_name("other.step")
    other.write_text(re.sub(r"PRODUCT\('[^']*',\s*'[^']*'", f"PRODUCT('{name}','{name}'", bracket.read_text()))
    scene = bracket.with_name("pair.yaml")
    scene.write_text(
        "objects: [{file: other.step}, {file: bracket.step, transform: {translate: [0, 0, -100]}}]\n"
        "camera: {position: [40, 0, 400], look_at: [40, 0, 0], up: [0, 1, 0]}\n"
    )

    def picked_face():
        with page.expect_response("**/patch") as answer:
            page.press("#picture", "Enter")
        return answer.value.json()["face"]["number"]

    with viewing(browser, scene) as page:
        expect(page.locator("#tree li")).to_have_count(2)
        expect(page.locator("#tree li").first).to_have_text(name)
        expect(page.locator("img")).to_have_count(0)
        both, upper = picture(page), picked_face()

        # Behind the hidden bracket is the same face of the other, under the scene's number.
        page.click("#hide")
        expect(page.locator("#patch")).to_be_hidden()
        expect(page.locator("#tree input").first).not_to_be_checked()
        expect(page.locator("#tree input").last).to_be_disabled()
        assert picture(page) != both and picked_face() == upper + 31
        expect(page.locator("#status")).to_be_empty()

        page.click("#show-all")
        assert picture(page) == both
        page.locator("#tree input").last.uncheck()
        assert picture(page) != both and picked_face() == upper


def test_clashes_and_thickness_are_shown(browser, bracket):
    scene = bracket.with_name("pair.yaml")

    def red_pixels(view):
        with page.expect_request("**/picture"):
            page.select_option("#view", view)
        picture(page)
        return page.evaluate("""() => {
            const canvas = document.getElementById('picture');
            const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
            return data.filter((red, k) => k % 4 == 0 && red > data[k + 1] + 60 && red > data[k + 2] + 60).length;
        }""")

    overlaps = []
    for shift in [3, 200]:
        moved = f"{{file: bracket.step, transform: {{translate: [0, {shift}, 0]}}}}"
        scene.write_text(f"objects: [{{file: bracket.step}}, {moved}]")
        with viewing(browser, scene, width=600, height=400) as page:
            overlaps.append(red_pixels("clash"))
            expect(page.locator("#legend")).to_contain_text("red")
            red_pixels("thickness")
            expect(page.locator("#legend")).to_contain_text("thickness")
    assert overlaps[0] > 100 and overlaps[1] == 0
