"""`heatsweep solve --watch`, and its page in a browser."""

import signal
import subprocess
import time
from contextlib import contextmanager

import psutil
import pytest
from browsers import chromium
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait
from support import command, study, write

SIDES = {"left": {"temperature": "j1(t)"}, "right": "insulated"}  # a Bessel function keeps the steps slow
ENDLESS = study(method="implicit", initial=0, boundaries=SIDES, time={"end": 1, "step": 2e-7}, errors=False)


@contextmanager
def watching(folder, *options):
    """Yields a function that waits for a text to appear, after all that has been waited for before."""
    log, seen = folder / "log", 0
    with log.open("w") as file:
        process = subprocess.Popen(
            command("solve", "s.yaml", "--watch", *options), cwd=folder, stdout=file, stderr=file
        )

    def wait_for(text):
        nonlocal seen
        deadline = time.monotonic() + 60
        while (at := log.read_text().find(text, seen)) < 0:
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.02)
        seen = at + len(text)

    try:
        yield wait_for
        family = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == 130 and "Traceback" not in log.read_text()
        assert family and not family[0].is_running()
    finally:
        process.kill()


def test_it_follows_the_study_and_its_files_through_faults_and_long_solves(tmp_path):
    content = study(source={"file": "q.csv"}, stations={"p": {"x": 0.5}})
    write(tmp_path / "s.yaml", content)
    with watching(tmp_path) as wait_for:
        wait_for("Waiting for the next save")
        write(tmp_path / "q.csv", "x,q\n0,8\n")
        wait_for("p  1.500")
        write(tmp_path / "q.csv", "x,q\n0,16\n")
        wait_for("p  2.500")
        write(tmp_path / "s.yaml", "domain: {x: [0, 1")
        wait_for("not valid YAML")
        write(tmp_path / "s.yaml", ENDLESS)
        wait_for("\nsolving")
        write(tmp_path / "new", content | {"source": 24}).replace(tmp_path / "s.yaml")  # as many editors save
        wait_for("p  3.500")


@pytest.mark.slow
def test_the_page_reloads_itself_and_keeps_its_place_and_choices(tmp_path):
    content = study(resolution=[4, 8, 16], initial=0, time={"end": 0.1}, figures=True, title="First")
    write(tmp_path / "s.yaml", content)

    def choices():
        menus = (
            [By.ID, "history"],
            [By.NAME, "resolution"],
            [By.CSS_SELECTOR, "#explorer-menus label:nth-child(3) select"],
        )
        return [Select(browser.find_element(*menu)) for menu in menus]

    with chromium() as browser, watching(tmp_path, "--report", "page.html") as wait_for:
        wait_for("see page.html")
        browser.get((tmp_path / "page.html").as_uri())
        for menu in choices():
            menu.select_by_index(1)
        chosen = [menu.first_selected_option.text for menu in choices()]
        browser.execute_script("scrollTo({top: 900, behavior: 'instant'})")
        write(tmp_path / "s.yaml", content | {"title": "Second"})
        WebDriverWait(browser, 60).until(
            lambda _: browser.title == "Second" and browser.execute_script("return scrollY")
        )
        assert [menu.first_selected_option.text for menu in choices()] == chosen
        assert browser.execute_script("return scrollY") == 900
        assert "cases shown: 1," in browser.find_element(By.ID, "shown").text
    assert 'id="reload"' not in (tmp_path / "page.html").read_text()
