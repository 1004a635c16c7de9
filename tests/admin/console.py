"""The console in a browser, against `varco demo`. Run it through scripts/test-console."""

import argparse
import json
import os
import re
import socket
import subprocess
import tempfile
from datetime import datetime, timezone
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

LAPTOP = {"width": 1440, "height": 900}
PHONE = {"width": 375, "height": 812}
MARKUP = "<img src=x onerror=alert(1)>"
READER = "the-read-only-token"
TIMEOUT_MS = 30_000


def confirm(page, why="a test", **fields):
    dialog = page.locator("#confirm")
    for name, value in {**fields, "why": why}.items():
        field = dialog.locator(f"[name={name}]")
        is_menu = field.evaluate("field => field.tagName") == "SELECT"
        if is_menu:
            field.select_option(value)
        else:
            field.fill(value)
    dialog.get_by_role("button", name="Confirm").click()


def act(page, action, **fields):
    page.get_by_role("button", name="Actions").click()
    confirm(page, action=action, **fields)


def member(page, comp_id):
    return page.locator("#members tr", has_text=comp_id)


def a_wrong_token_is_refused_and_the_link_signs_in(page, demo):
    page.goto(demo["url"])
    page.get_by_label("Token").fill("a guess")
    page.get_by_role("button", name="Sign in").click()
    expect(page.locator("#sign-in-error")).to_have_text("That token is not known.")
    page.goto(demo["console"])
    expect(page.locator("#summary")).to_contain_text("Ready")
    assert demo["token"] not in page.url


def traffic_shows_in_quota_use_latency_and_rejects(page, demo):
    expect(member(page, "SAMPLE3")).to_contain_text(re.compile(r"[1-9]\d* / 150"))
    expect(page.locator("#latency path.p99")).to_have_attribute("d", re.compile(r"L\d"))
    expect(page.locator("#rejects li .pill").first).to_be_visible()


def an_instrument_is_found_by_isin_and_its_static_price_moved(page, demo):
    page.get_by_label("Find an instrument").fill("it00varco029")
    expect(page.locator(".collar b")).to_have_text(["1.25", "2.5", "3.75"])
    page.get_by_role("button", name="Static price").click()
    confirm(page, price="2,6")
    expect(page.locator("#refusal")).to_contain_text("is not a plain decimal number")
    confirm(page, price="2.6")
    expect(page.locator(".collar b")).to_have_text(["1.3", "2.6", "3.9"])
    page.locator("#overrides").get_by_role("button", name="Lift").click()
    confirm(page)
    expect(page.locator(".collar b")).to_have_text(["1.25", "2.5", "3.75"])


def the_kill_switch_needs_a_reason_and_a_confirmation(page, demo):
    member(page, "SAMPLE1").get_by_role("button", name="Kill").click()
    confirm(page, why="")
    page.get_by_role("button", name="Cancel").click()
    member(page, "SAMPLE3").get_by_role("button", name="Kill").click()
    confirm(page, why="a runaway")
    expect(member(page, "SAMPLE3")).to_contain_text("Killed")
    expect(member(page, "SAMPLE1")).to_contain_text("Online")
    expect(page.locator("#rejects")).to_contain_text("KILL_SWITCH")
    expect(page.locator("#latest-actions")).to_contain_text("admin: a runaway")
    member(page, "SAMPLE3").get_by_role("button", name="Release").click()
    confirm(page)
    expect(member(page, "SAMPLE3")).to_contain_text("Online")


def every_other_action_reaches_the_journal(page, demo):
    tomorrow = datetime.fromtimestamp(datetime.now().timestamp() + 86_400).strftime("%Y-%m-%dT%H:%M")
    for action, fields in [
        ("kill", {"kind": "all"}),
        ("release", {"kind": "all"}),
        ("disconnect", {"comp_id": "SAMPLE2"}),
        ("sequence", {"comp_id": "MEMBER3", "next_in": "7"}),
        ("quota", {"kind": "firm", "name": "ECHO", "tps": "99"}),
        ("suspend", {"symbol": "BETA"}),
        ("resume", {"symbol": "BETA"}),
        ("phase", {"phase": "call", "kind": "market", "name": "MOT"}),
        ("limit", {"name": "BETA", "limit": "x", "value": "off", "until": tomorrow}),
        ("conditions", {"condition": "stressed"}),
        ("reload", {}),
    ]:
        act(page, action, **fields)
        expect(page.locator("#latest-actions li b").first).to_have_text(action)
    expect(page.locator("#overrides li")).to_have_count(4)


def a_members_markup_stays_text(page, demo):
    act(page, "kill", kind="all", why=MARKUP)
    expect(page.locator("#latest-actions")).to_contain_text(MARKUP)
    act(page, "release", kind="all")
    expect(page.locator("#alarms")).to_be_empty()
    login = demo["members"][0]
    now = datetime.now(timezone.utc).strftime("%Y%m%d-%H:%M:%S")
    logon = f"98=0|108=30|141=Y|554={login['password']}|"
    order = f"11={MARKUP}|55={MARKUP}|54=1|38=1|40=2|44=1|60={now}|"
    host, port = demo["listen"].split(":")
    with socket.create_connection((host, int(port))) as fix:
        for number, (kind, fields) in enumerate([("A", logon), ("D", order)], 1):
            body = f"35={kind}|34={number}|49={login['comp_id']}|56={demo['comp_id']}|52={now}|{fields}"
            message = f"8=FIX.4.4|9={len(body)}|{body}".replace("|", "\x01").encode()
            fix.sendall(message + b"10=%03d\x01" % (sum(message) % 256))
        expect(page.locator("#rejects")).to_contain_text(MARKUP)
    expect(page.locator("main img")).to_have_count(0)


def nothing_scrolls_sideways_on_a_phone_or_a_laptop(page, demo):
    for size in [PHONE, LAPTOP]:
        page.set_viewport_size(size)
        boxes = page.locator("html, .scroll, .feed")
        too_wide = boxes.evaluate_all("all => all.filter(e => e.scrollWidth > e.clientWidth).map(e => e.id)")
        assert too_wide == [], f"at {size['width']} pixels: {too_wide}"


def a_read_only_token_sees_no_actions(page, demo):
    with next(demo["folder"].glob("*/gateway.toml")).open("a") as config:
        config.write('[[admin.token]]\nname = "wall"\naccess = "read-only"\ntoken_env = "READER"\n')
    act(page, "reload")
    expect(page.locator("#latest-actions li b").first).to_have_text("reload")
    expect(page.locator("#confirm")).to_be_hidden()
    page.get_by_role("button", name="Sign out").click()
    page.get_by_label("Token").fill(READER)
    page.get_by_role("button", name="Sign in").click()
    expect(member(page, "SAMPLE1")).to_be_visible()
    expect(page.locator("[data-action]:visible")).to_have_count(0)


def a_gateway_that_has_stopped_raises_an_alarm(page, demo):
    demo["process"].terminate()
    expect(page.locator("#alarms")).to_contain_text("The gateway is not answering")


SCENARIOS = [
    a_wrong_token_is_refused_and_the_link_signs_in,
    traffic_shows_in_quota_use_latency_and_rejects,
    an_instrument_is_found_by_isin_and_its_static_price_moved,
    the_kill_switch_needs_a_reason_and_a_confirmation,
    every_other_action_reaches_the_journal,
    a_members_markup_stays_text,
    nothing_scrolls_sideways_on_a_phone_or_a_laptop,
    a_read_only_token_sees_no_actions,
    a_gateway_that_has_stopped_raises_an_alarm,
]


def test(browser, demo):
    page = browser.new_page(viewport=LAPTOP)
    faults = []
    page.on("pageerror", lambda error: faults.append(str(error)))

    # Refused requests are part of the scenarios; a breach of the content policy is not.
    def is_fault(line):
        return line.type == "error" and not re.search("status of 40|net::ERR_", line.text)

    page.on("console", lambda line: is_fault(line) and faults.append(line.text))
    page.on("request", lambda request: request.url.startswith(demo["url"]) or faults.append(request.url))
    for scenario in SCENARIOS:
        scenario(page, demo)
        assert faults == [], faults
        print("ok:", scenario.__name__.replace("_", " "), flush=True)


def take_screenshot(browser, demo, folder):
    folder.mkdir(parents=True, exist_ok=True)
    page = browser.new_page(viewport=LAPTOP, color_scheme="dark", device_scale_factor=1.5)
    # Long enough to fill the chart.
    page.wait_for_timeout(60_000)
    page.goto(demo["console"])
    traffic_shows_in_quota_use_latency_and_rejects(page, demo)
    page.wait_for_timeout(500)
    page.screenshot(path=folder / "console.png")


def start_playwright(is_idle):
    # The screenshot shows the gateway's latency, so its browser must give way to the gateway.
    if is_idle:
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    return sync_playwright()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--varco", required=True)
    parser.add_argument("--chromium", required=True)
    parser.add_argument("--screenshots", type=Path, help="write console.png there, and test nothing")
    args = parser.parse_args()
    expect.set_options(timeout=TIMEOUT_MS)
    command = [args.varco, "demo", "--json", "--listen", "127.0.0.1:0"]
    environment = {**os.environ, "READER": READER}
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, stdout=subprocess.PIPE, env={**environment, "TMPDIR": folder}) as process,
        start_playwright(is_idle=bool(args.screenshots)) as playwright,
    ):
        try:
            demo = next(line for line in map(json.loads, process.stdout) if "console" in line)
            demo.update(process=process, folder=Path(folder))
            browser = playwright.chromium.launch(executable_path=args.chromium)
            if args.screenshots:
                take_screenshot(browser, demo, args.screenshots)
            else:
                test(browser, demo)
        finally:
            process.terminate()


if __name__ == "__main__":
    main()
