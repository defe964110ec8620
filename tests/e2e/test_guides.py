"""The operator's and the engineer's guides, followed command by command and click by click.

With ADVISOR_PICTURES=docs/pictures, the walk also takes the guides' pictures.
"""

import os
import re
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

import pytest
import tomli_w
from asyncua.sync import Client
from playwright.sync_api import expect

from advisor.demo.launch import running_plant
from tests.support.browser import open_tab, running_chromium, sign_in
from tests.support.console import PASSWORD
from tests.support.plant_server_host import PROJECT, commands_of
from tests.support.waiting import free_port, listens, wait_for

pytestmark = pytest.mark.timeout(900)
_A_CYCLE_MS = 300_000


class Reader:
    """Follows one guide in a folder of its own, and keeps count of what is left of it."""

    def __init__(self, page, folder):
        self.text, self.folder = (PROJECT / "docs" / page).read_text(), folder
        self.commands = "".join(commands_of(page).values()).splitlines()
        self.settings = re.findall(r"^```toml\n(.*?)^```", self.text, re.M | re.S)
        self.pictures = set(re.findall(r"\(pictures/(.+)\.png\)", self.text))
        self.environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}

    def _next_command(self, start, more):
        command = self.commands.pop(0)
        assert command.startswith(start), command
        return ["bash", "-c", f"exec {command} {more}"]

    def run(self, start, more="", typed=None):
        command = self._next_command(start, more)
        done = subprocess.run(
            command, input=typed, cwd=self.folder, env=self.environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    @contextmanager
    def leave_running(self, start, more=""):
        command = self._next_command(start, more)
        with subprocess.Popen(
            command, cwd=self.folder, env=self.environment, stdout=subprocess.PIPE, text=True
        ) as process:
            try:
                yield process
            finally:
                process.terminate()

    def edit(self, path, **own):
        """Puts the guide's next settings in, and then the reader's own."""
        document = tomllib.loads(path.read_text())
        for changes in (tomllib.loads(self.settings.pop(0)), own):
            for section, keys in changes.items():
                document[section] = document.get(section, {}) | keys
        path.write_text(tomli_w.dumps(document))

    def choose(self, tab, label):
        assert f"**{label}**" in self.text, label
        name = re.compile(rf"^{label}( \d+ setpoints?)?$")
        tab.get_by_role("link", name=name).or_(tab.get_by_role("button", name=name)).first.click()

    def look(self, tab, picture, most_px=1000):
        self.pictures.remove(picture)
        if folder := os.environ.get("ADVISOR_PICTURES"):
            tab.wait_for_load_state()
            height = min(tab.evaluate("document.body.offsetHeight"), most_px)
            clip = {"x": 0, "y": 0, "width": tab.viewport_size["width"], "height": height}
            tab.screenshot(path=Path(folder, f"{picture}.png"), full_page=True, clip=clip)

    @property
    def left_over(self):
        return [*self.commands, *self.settings, *self.pictures]


@pytest.fixture(scope="module")
def browser():
    with running_chromium() as browser:
        yield browser


def read_plant(url, tags):
    with Client(url, timeout=60, watchdog_intervall=60) as client:
        namespace = client.get_namespace_index("urn:plant")
        return [client.get_node(f"ns={namespace};s={tag}").read_value() for tag in tags]


def approve(reader, tab, plant):
    """Checks that the plant goes to the setpoints of the review, as nearly as its registers can."""
    expect(tab.get_by_text("the advisor writes these values to the plant")).to_be_visible()
    rows = [row.replace(",", "").split("\t") for row in tab.locator("tbody tr").all_inner_texts()]
    tags = [f"{row[0]}.SP" for row in rows]
    assert len(rows) > 3
    assert read_plant(plant, tags) == pytest.approx([float(row[2]) for row in rows], abs=3)
    reader.choose(tab, "Approve and write")
    applied = f"{len(rows)} of {len(rows)} setpoints were applied."
    expect(tab.locator("#outcome")).to_contain_text(applied, timeout=_A_CYCLE_MS)
    assert read_plant(plant, tags) == pytest.approx([float(row[3]) for row in rows], abs=3)


def test_the_operators_first_day(browser, tmp_path):
    reader = Reader("guide-operator.md", tmp_path)
    with reader.leave_running("advisor demo", "--port 0") as demo:
        printed = dict(demo.stdout.readline().replace(":", "", 1).split(maxsplit=1) for _ in range(5))
        console, user, password, _, plant = (fact.strip() for fact in printed.values())
        with open_tab(browser, console) as tab:
            tab.goto("/")
            reader.choose(tab, "Sign in")
            sign_in(tab, user, password)
            expect(tab.locator("#oil-gain")).to_contain_text("Oil +", timeout=_A_CYCLE_MS)
            expect(tab.locator("#picture a")).to_have_count(16)
            expect(tab.locator("#fewer-moves")).to_contain_text("5 moves")
            reader.look(tab, "now", 1170)

            (oil_before,) = read_plant(plant, ["Field.Oil"])
            reader.choose(tab, "Review and approve")
            reader.look(tab, "review", 670)
            approve(reader, tab, plant)
            expect(tab.get_by_role("button", name="Go back to the earlier setpoints")).to_be_visible()
            wait_for(lambda: read_plant(plant, ["Field.Oil"])[0] > 1.03 * oil_before, "production to rise")

            reader.choose(tab, "Wells")
            tab.get_by_role("link", name="W3", exact=True).click()
            reader.choose(tab, "Its trends")
            expect(tab.locator(".u-title").first).to_have_text("Lift gas, Sm3/d")
            reader.look(tab, "trends", 1100)
            tab.go_back()
            tab.get_by_label("Reason").fill("Wireline work.")
            reader.choose(tab, "Lock this well")
            expect(tab.get_by_text(f"Locked by {user}")).to_be_visible()

            reader.choose(tab, "What if")
            tab.locator("[name='limit:lift_gas']").fill("400000")
            reader.choose(tab, "Work it out")
            expect(tab.locator("#comparison")).to_contain_text("limit of 400,000", timeout=_A_CYCLE_MS)
            reader.look(tab, "what-if", 720)

            reader.environment["PLANT"] = plant
            reader.run("uawrite")
            reader.choose(tab, "Now")
            expect(tab.locator("#tiles")).to_contain_text(
                re.compile(r"limit of 3[56]\d,"), timeout=_A_CYCLE_MS
            )
            expect(tab.locator("#heading")).to_contain_text("Pending")
            reader.choose(tab, "Trips")
            expect(tab.locator("#allocations tbody tr")).to_have_count(16)

            reader.choose(tab, "Report")
            expect(tab.locator("#decided")).to_contain_text(user)
            reader.look(tab, "report", 620)
            with tab.expect_download() as download:
                reader.choose(tab, "Download as one file")
            reader.run("advisor report")
            for file in (download.value.path(), tmp_path / "shift.html"):
                assert "Wireline work." in file.read_text()
    assert not reader.left_over


def test_the_engineers_first_day(browser, tmp_path):
    reader, config = Reader("guide-engineer.md", tmp_path), tmp_path / "north" / "advisor.toml"
    (tmp_path / "config").symlink_to(PROJECT / "config")
    assert "16 wells" in reader.run("advisor init")
    reader.edit(config)
    assert "slipped decimal" in reader.run("advisor solve")
    with open_tab(browser, tmp_path.as_uri()) as tab:
        tab.goto((tmp_path / "north.html").as_uri())
        expect(tab.locator(".well .chart")).to_have_count(16)
        expect(tab.locator("#oil-gain")).to_contain_text("Oil +")
        reader.look(tab, "solve", 640)

    with running_plant("network16", tmp_path / "demo", rough=True) as demo:
        port = free_port()
        reader.edit(config, historian={"url": demo.plant_url}, web={"listen": f"127.0.0.1:{port}"})
        assert "W3.PDG" in reader.run("advisor browse")
        reader.edit(config)
        assert "W16.PDG" in reader.run("advisor check")
        reader.run("advisor user add", "--password-stdin", PASSWORD)
        with (
            reader.leave_running("advisor run"),
            open_tab(browser, f"http://127.0.0.1:{port}") as tab,
        ):
            wait_for(lambda: listens(port), "the console")
            tab.goto("/")
            sign_in(tab, "engineer1", PASSWORD)
            expect(tab.locator("#gain")).to_be_visible(timeout=_A_CYCLE_MS)
            reader.choose(tab, "Wells")
            tab.get_by_role("link", name="W3", exact=True).click()
            expect(tab.locator("#gauge-steps")).to_contain_text("Used")
            expect(tab.locator(".facts")).to_contain_text("Slope rests onIts gauges")
            expect(tab.locator(".chart > svg .segment path").first).to_be_visible()
            expect(tab.get_by_text("Overrule").first).to_be_visible()
            reader.look(tab, "well", 1500)
            reader.choose(tab, "Well tests")
            reader.choose(tab, "Proof")
            expect(tab.get_by_text("No advice has been applied")).to_be_visible()
    assert not reader.left_over
