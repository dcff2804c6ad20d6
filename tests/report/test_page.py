"""The report in headless Chromium, for a study of 1,000 cases whose every name is awkward."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from support import UNIT, cli, rows, study, write

import heatsweep

pytestmark = pytest.mark.xdist_group("page")
NAME = "-a $(touch x) {b} 'é'"
TITLE = "</title><script>window.attacked = 1</script> $5_a & b"
MATERIALS = ['=1+1 <img src=x onerror="window.attacked=1">', r"_$\frac$/../銅"]
STATIONS = ["@SUM(A1)", "_$x^$ | <b>"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("page")
    content = study(
        title=TITLE,
        method=["explicit", "implicit"],
        resolution=[4, 8, 16, 32, 64],
        materials=dict.fromkeys(MATERIALS, UNIT),
        parameters={"_q": 1},
        sweep={"material": MATERIALS, "_q": {"from": 1, "to": 50, "count": 50}},
        source="_q",
        initial=0,
        time={"end": 0.1, "step": 4e-4, "save": [0.05, 0.1]},
        stations={name: {"x": x} for name, x in zip(STATIONS, (0.25, 0.5), strict=True)},
        figures=True,
    )
    write(home / f"{NAME}.yaml", content)
    assert "could not be drawn" not in cli("run", f"./{NAME}.yaml", cwd=home)
    assert sorted(path.name for path in (home / "results").iterdir()) == [
        NAME,
        ".heatsweep",
        ".snakemake",
        "index.html",
    ]
    return home / "results" / NAME


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not (chromium and driver):
        assert "HEATSWEEP_TEST_BROWSER" not in os.environ
        pytest.skip("chromium and chromedriver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    quiet = "headless disable-gpu disable-quic no-first-run disable-sync"
    quiet += " disable-background-networking disable-component-update"
    for flag in [*quiet.split(), "host-resolver-rules=MAP * ~NOTFOUND", *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        yield session


def test_the_page_stands_alone_opens_on_the_findings_and_keeps_text_as_text(folder, browser):
    browser.get((folder.parent / "index.html").as_uri())
    browser.find_element(By.LINK_TEXT, NAME).click()
    assert browser.title == browser.find_element(By.TAG_NAME, "h1").text == TITLE
    assert browser.execute_script("return [window.attacked, performance.getEntriesByType('resource').length]") == [
        None,
        0,
    ]
    assert browser.execute_script("return [...document.images].every(image => image.naturalWidth > 0)")
    assert not browser.get_log("browser")
    sections = browser.find_elements(By.TAG_NAME, "section")
    assert [section.get_attribute("id") for section in sections] == ["findings", "problem", "results", "provenance"]
    assert all(part in sections[0].text for part in ("±", MATERIALS[0], STATIONS[1], "largest stable step"))
    assert sections[1].find_elements(By.CSS_SELECTOR, "svg line")


def test_filters_narrow_tables_and_figures(folder, browser):
    browser.get((folder / "report.html").as_uri())

    def shown(selector):
        return browser.execute_script(
            f"return [...document.querySelectorAll('{selector}')].filter(e => e.offsetParent).length"
        )

    figures, counts = shown(".gallery figure"), [shown("#cases tbody tr")]
    for axis, value in (("material", MATERIALS[1]), ("method", "explicit"), ("resolution", "8")):
        Select(browser.find_element(By.NAME, axis)).select_by_visible_text(value)
        counts.append(shown("#cases tbody tr"))
    assert counts == [1000, 500, 250, 50]
    assert 0 < shown(".gallery figure") < figures <= 20


def test_names_stay_text_in_files_and_spreadsheets(folder):
    assert len(list(folder.glob("cases/*.nc"))) == 900
    first = rows(folder / "stations.csv")[0]
    assert (first["material"], first["station"]) == ("'" + MATERIALS[0], "'" + STATIONS[0])
    assert r"\_\$x^\$ \| \<b\>" in (folder / "tables" / "all-cases.md").read_text()
    with heatsweep.open_results(folder) as results:
        assert results.sweep.material.values.tolist() == MATERIALS
