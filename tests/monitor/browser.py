"""Drives Chromium for the Rust tests: one line of JSON in, one out."""

import json
import shutil
import sys

from playwright.sync_api import sync_playwright

with sync_playwright() as playwright:
    browser = playwright.chromium.launch(
        executable_path=shutil.which("chromium"), args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    )
    page = browser.new_page()
    page.set_default_timeout(240_000)
    troubles = []
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or troubles.append(request.url))
    actions = {
        "open": lambda url: page.goto(url).status,
        "width": lambda width: page.set_viewport_size({"width": int(width), "height": 1000}),
        "click": page.click,
        "wait": lambda selector: page.wait_for_selector(selector) and None,
        "evaluate": page.evaluate,
        "troubles": lambda _: troubles,
    }
    for line in sys.stdin:
        action, argument = json.loads(line)
        print(json.dumps(actions[action](argument)), flush=True)
