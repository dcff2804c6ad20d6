"""The report as it is used in Chromium: gone back to, printed, read by keyboard, and read on a phone."""

import base64
import re
import shlex
from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest
from browsers import chromium
from in_process import cli_here, gather, release_locks, run_here, solve_jobs
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait
from support import UNIT, study, write

from heatsweep.pipeline.planning.workspace import Workspace
from heatsweep.report.page.index import write_index

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.slow]
# A flat plate, on whose finer grid the explicit step is too long.
FLAT = study(
    domain={"x": [0, 1], "y": [0, 0.05]},
    materials={"m": UNIT, "n": UNIT | {"conductivity": 0.5}},
    boundaries={"left": {"temperature": 1000}, "others": "insulated"},
    initial=0,
    time={"end": 0.1, "step": 2e-4, "save": [0.05, 0.1]},
    sweep={"material": ["m", "n"]},
    method=["implicit", "explicit"],
    resolution=[20, 80],
    stations={f"station_{number}": {"x": number / 10, "y": 0} for number in range(1, 10)},
    figures=True,
)


@pytest.fixture(scope="module")
def browser():
    with chromium() as session:
        yield session


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("a reader's home")
    write(home / "flat.yaml", FLAT)
    run_here("flat.yaml", cwd=home)
    write_index(home / "results" / "index.html")
    return home / "results" / "flat"


@pytest.fixture
def page(browser, folder):
    resize(browser, 1280)
    browser.get((folder / "report.html").as_uri())
    yield browser
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert not browser.get_log("browser")


def resize(browser, width):
    metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


def part(browser, name):
    return browser.find_element(By.ID, f"explorer-{name}")


def menus(browser):
    return [Select(menu) for menu in browser.find_elements(By.CSS_SELECTOR, "#explorer-menus select")]


def chosen(browser):
    return [menu.first_selected_option.text for menu in menus(browser)]


@pytest.mark.parametrize("is_kept_alive", [True, False])
def test_after_back_the_menus_name_what_is_shown(page, is_kept_alive):
    if not is_kept_alive:  # a page that listens for this is loaded anew, and its forms are restored
        page.execute_script("addEventListener('unload', () => {})")
    Select(page.find_element(By.ID, "history")).select_by_index(2)
    Select(page.find_element(By.NAME, "material")).select_by_visible_text("n")
    menus(page)[0].select_by_visible_text("n")
    page.find_element(By.LINK_TEXT, "All studies").click()
    assert page.title == "heatsweep studies"
    page.back()

    def agree(_):
        shown = [tables.is_displayed() for tables in page.find_elements(By.CLASS_NAME, "history")]
        is_filtered = page.find_element(By.NAME, "material").get_property("value") != ""
        return (
            shown.index(True) == page.find_element(By.ID, "history").get_property("selectedIndex")
            and f"/{'_'.join(chosen(page))}." in part(page, "command").text
            and page.find_element(By.ID, "shown").text.startswith(f"cases shown: {4 if is_filtered else 8},")
        )

    WebDriverWait(page, 5).until(agree)


def test_a_skipped_case_says_so_and_keeps_its_method(page):
    menus(page)[1].select_by_visible_text("explicit")
    assert chosen(page) == ["m", "explicit", "80"]
    assert "was skipped: unstable" in part(page, "notice").text and not part(page, "canvas").is_displayed()
    menus(page)[2].select_by_visible_text("20")
    assert not part(page, "notice").text and "m_explicit_20" in part(page, "command").text


def test_printing_keeps_every_column_the_key_and_the_filter(page):
    Select(page.find_element(By.NAME, "method")).select_by_visible_text("implicit")
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    resize(page, 700)
    edges = "[...document.querySelectorAll('table, canvas')].map(one => one.getBoundingClientRect().right)"
    assert page.execute_script(f"return Math.max(...{edges})") <= 700
    assert page.find_element(By.CSS_SELECTOR, ".key i").value_of_css_property("print-color-adjust") == "exact"
    assert "method = implicit" in page.find_element(By.ID, "filter-notice").text


def test_a_phone_keeps_numbers_whole_the_times_in_sight_and_the_explorer_tall(page):
    resize(page, 390)
    page.refresh()
    assert page.execute_script("return document.documentElement.scrollWidth") <= 390
    lines = (
        "(cell) => { const text = new Range(); text.selectNode(cell.firstChild); return text.getClientRects().length }"
    )
    cells = "[...document.querySelectorAll('#findings td:not(.text, .long)')].filter(cell => cell.firstChild)"
    assert page.execute_script(f"return Math.max(...{cells}.map({lines}))") == 1
    box = page.find_element(By.CSS_SELECTOR, ".history .scroll")
    time = box.find_element(By.TAG_NAME, "td")
    before = time.rect["x"]
    assert page.execute_script("arguments[0].scrollLeft = 500; return arguments[0].scrollLeft", box) > 50
    assert time.rect["x"] == pytest.approx(before, abs=1) and part(page, "canvas").rect["height"] > 200


def test_the_links_and_the_command_work(page, folder):
    links = [link.get_property("href") for link in page.find_elements(By.CSS_SELECTOR, "a:not([href^='#'])")]
    paths = [Path(unquote(urlparse(link).path)) for link in links]
    assert all(path.is_file() for path in paths)
    assert {folder / "stations.csv", folder / "cases.csv", folder.parent / "index.html"} <= set(paths)
    _, *words = shlex.split(part(page, "command").text)
    assert "contours.png" in cli_here(*words, "--figure", "contours", cwd=folder.parent.parent)


def test_each_variant_has_a_sheet_of_one_page(page, folder):
    sheets = sorted(folder.glob("sheets/*.html"))
    assert [sheet.stem for sheet in sheets] == ["m_implicit_80", "n_implicit_80"]
    page.get(sheets[1].as_uri())
    text = page.find_element(By.TAG_NAME, "body").text
    assert all(words in text for words in ("station_9", "Material n", "Side left")) and "Material m" not in text
    assert page.execute_script("return document.images[0].naturalWidth") and page.find_elements(By.TAG_NAME, "svg")
    for width, height in ((8.27, 11.69), (8.5, 11)):
        printed = page.execute_cdp_cmd("Page.printToPDF", {"paperWidth": width, "paperHeight": height})
        assert len(re.findall(rb"/Type /Page\b", base64.b64decode(printed["data"]))) == 1


def test_the_keyboard_reads_every_plane(tmp_path, browser):
    keys = {"domain": {axis: [0, 1] for axis in "xyz"}, "boundaries": {"others": {"temperature": "x + 10*y + 100*z"}}}
    write(tmp_path / "s.yaml", study(resolution="4x4x8", figures=True, errors=False, **keys))
    run_here("s.yaml", cwd=tmp_path)
    browser.get((tmp_path / "results" / "s" / "report.html").as_uri())
    assert part(browser, "cut").get_property("max") == "8"
    part(browser, "cut").send_keys(Keys.RIGHT)
    browser.switch_to.active_element.send_keys(Keys.TAB)
    browser.switch_to.active_element.send_keys(Keys.RIGHT, Keys.DOWN)
    assert part(browser, "reading").text == "65.8 °C at x = 0.75, y = 0.25, z = 0.625 m"


def test_a_failed_search_keeps_its_row(tmp_path, browser):
    sides = {"left": {"temperature": "hot"}, "right": {"temperature": "cold"}}
    keys = {"parameters": {"hot": 1, "cold": 0}, "boundaries": sides, "sweep": {"material": "m", "cold": [0, 500]}}
    find = {"parameter": "hot", "between": [0, 100], "where": "usual", "equals": 20}
    write(tmp_path / "s.yaml", study(**keys, answers={"usual": {"mean": "body"}}, find=find, errors=False))
    workspace = Workspace(tmp_path / "results")
    gather(workspace, solve_jobs(tmp_path / "s.yaml", workspace))
    release_locks()
    browser.get((tmp_path / "results" / "s" / "report.html").as_uri())
    found = browser.find_element(By.CSS_SELECTOR, "#findings table").find_elements(By.CSS_SELECTOR, "tbody tr")
    assert [row.text.split()[:2] for row in found] == [["0", "40.000"], ["500", "failed"]]
