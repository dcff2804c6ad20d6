"""The report in headless Chromium, for a study of 1,000 cases whose every name is awkward."""

import base64
import io
import re
import shlex

import numpy as np
import pytest
import xarray
from browsers import chromium
from in_process import run_here
from PIL import Image
from selenium.webdriver.common.action_chains import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select
from support import UNIT, cli, rows, study, write

import heatsweep

pytestmark = [pytest.mark.xdist_group("page"), pytest.mark.slow]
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
    with chromium() as session:
        yield session


def test_the_page_stands_alone_opens_on_the_findings_and_keeps_text_as_text(folder, browser):
    browser.get((folder.parent / "index.html").as_uri())
    assert " ± " in browser.find_element(By.CSS_SELECTOR, "article p").text
    assert browser.execute_script("return document.images[0].decode().then(() => document.images[0].naturalWidth)")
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
    assert sections[1].find_elements(By.CSS_SELECTOR, "svg path[fill=none]")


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


def widths(browser, width):
    """Of the page; and the most by which a table of the findings runs past its box."""
    metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.refresh()
    boxes = "[...document.querySelectorAll('#findings .scroll')].map(box => box.scrollWidth - box.clientWidth)"
    return browser.execute_script(f"return [document.documentElement.scrollWidth, Math.max(...{boxes})]")


def test_the_page_fits_a_phone_a_laptop_and_ten_megabytes(folder, browser):
    browser.get((folder / "report.html").as_uri())
    assert widths(browser, 375)[0] <= 375
    page, overflow = widths(browser, 1280)
    assert page <= 1280 and overflow == 0
    assert (folder / "report.html").stat().st_size < 10_000_000


def read_at(browser, across, up):
    """The numbers that the explorer gives, that far from the middle of its drawing: the temperature, then the place."""
    canvas = browser.find_element(By.ID, "explorer-canvas")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", canvas)
    ActionChains(browser, duration=0).move_to_element_with_offset(canvas, across, up).perform()
    return [float(one) for one in re.findall(r"-?\d+\.?\d*", browser.find_element(By.ID, "explorer-reading").text)]


def test_the_explorer_reads_the_chosen_case_at_the_chosen_time(folder, browser):
    browser.get((folder / "report.html").as_uri())
    menus = browser.find_elements(By.CSS_SELECTOR, "#explorer-menus select")
    for menu, value in zip(menus, (MATERIALS[1], "implicit", "64", "37"), strict=True):
        Select(menu).select_by_visible_text(value)
    *_, name = shlex.split(browser.find_element(By.ID, "explorer-command").text)
    assert "implicit_64" in name and "37" in name
    with xarray.open_dataset(name) as dataset:
        for key, t in ((Keys.HOME, 0.05), (Keys.END, 0.1)):
            browser.find_element(By.ID, "explorer-time").send_keys(key)
            value, x = read_at(browser, -100, 0)
            assert 0.2 < x < 0.45 and value == pytest.approx(
                dataset.u.sel(t=t).sel(x=x, method="nearest").item(), abs=1e-3
            )
    assert not browser.get_log("browser")


@pytest.mark.parametrize(("axes", "resolution"), [("xy", 400), ("xyz", 60)])
def test_the_explorer_thins_a_large_field_and_says_so(tmp_path, browser, axes, resolution):
    slopes = dict(zip(axes, (1, 10, 100), strict=False))
    plane = " + ".join(f"{slope}*{axis}" for axis, slope in slopes.items())
    keys = {"domain": {axis: [0, 1] for axis in axes}, "boundaries": {"others": {"temperature": plane}}}
    write(tmp_path / "s.yaml", study(resolution=resolution, figures=True, errors=False, **keys))
    run_here("s.yaml", cwd=tmp_path)
    browser.get((tmp_path / "results" / "s" / "report.html").as_uri())
    value, *point = read_at(browser, 60, -90)
    assert point[0] > 0.6 and point[1] > 0.6 and value == pytest.approx(np.dot(point, list(slopes.values())), abs=0.06)
    assert f"of {resolution + 1} × " in browser.find_element(By.ID, "explorer-thinned").text


def test_the_explorer_cuts_a_round_hole_through_a_coarse_grid(tmp_path, browser):
    hole = {
        "name": "hole",
        "circle": {"centre": [0.5, 0.5], "radius": 0.3},
        "z": [0, 0.8],
        "surface": {"temperature": 1},
    }
    keys = {"domain": {axis: [0, 1] for axis in "xyz"}, "boundaries": {"others": {"temperature": 0}}, "regions": [hole]}
    write(tmp_path / "s.yaml", study(resolution=6, figures=True, errors=False, **keys))
    assert "could not be drawn" not in run_here("s.yaml", cwd=tmp_path)
    browser.get((tmp_path / "results" / "s" / "report.html").as_uri())
    menu, canvas = (browser.find_element(By.ID, f"explorer-{name}") for name in ("normal", "canvas"))
    for normal, share in (("z", np.pi * 0.3**2), ("y", 0.6 * 0.8), ("x", 0.6 * 0.8)):
        menu.send_keys(Keys.HOME, *[Keys.DOWN] * "xyz".index(normal))
        picture = base64.b64decode(browser.execute_script("return arguments[0].toDataURL()", canvas).split(",")[1])
        is_grey = (np.array(Image.open(io.BytesIO(picture)).convert("RGB")) == 238).all(axis=2)
        assert is_grey.sum() / 440**2 == pytest.approx(share, rel=0.03)
    assert not browser.get_log("browser")
