"""Opens a report in headless Chromium and runs a script in it."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
needs_browser = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH")

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --window-size=1360,1000 --virtual-time-budget=20000 --dump-dom""".split()

BEFORE = """<script>
const problems = [];
addEventListener("error", (event) => problems.push(event.message));
addEventListener("securitypolicyviolation", (event) => problems.push(event.blockedURI));
console.error = console.warn = window.alert = (text) => problems.push(String(text));
</script>"""

# Downloads are caught as blobs, so that nothing is written outside the test's folder.
AFTER = """<script>
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const press = (text, root = document) => all("button", root).find((node) => node.textContent === text).click();
HTMLAnchorElement.prototype.click = () => {};
const saved = (kind, root) => new Promise((resolve) => {
  URL.createObjectURL = (blob) => { resolve(blob); return "#"; };
  press(kind, root);
});
(async () => { %s })().catch((error) => problems.push(String(error.stack))).then((answer) => {
  const pre = document.body.appendChild(document.createElement("pre"));
  pre.textContent = JSON.stringify({answer, problems});
});
</script>"""


def evaluate(report, script):
    """What the body of an async function returns. Any error or warning on the page fails the test."""
    page = report.with_name("probed.html")
    text = report.read_text().replace("<body>", "<body>" + BEFORE, 1)
    page.write_text(text.removesuffix("</body></html>\n") + AFTER % script)
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    command = [CHROMIUM, *FLAGS, *as_root, f"--user-data-dir={report.with_name('profile')}", page.as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    found = re.search(r"<pre>(.*)</pre></body>", done.stdout, re.S)
    assert found, done.stderr[-2000:]
    outcome = json.loads(html.unescape(found[1]))
    assert outcome["problems"] == []
    return outcome["answer"]
