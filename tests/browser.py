"""Headless Chromium, driven through the DevTools pipe."""

import json
import os
import select
import shutil
import subprocess
import time
from contextlib import contextmanager

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    "--headless --remote-debugging-pipe --no-first-run --disable-quic --disable-sync "
    "--disable-background-networking --disable-component-update --window-size=1200,900 "
    "--use-angle=swiftshader --enable-unsafe-swiftshader"
)


class Page:
    def __init__(self, send, receive):
        self._send, self._receive, self._buffer = send, receive, b""
        self._count, self._session, self.events = 0, {}, []
        target = self.call("Target.createTarget", url="about:blank")["targetId"]
        attached = self.call("Target.attachToTarget", targetId=target, flatten=True)
        self._session = {"sessionId": attached["sessionId"]}
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def call(self, method, **params):
        self._count += 1
        request = {"id": self._count, "method": method, "params": params, **self._session}
        os.write(self._send, json.dumps(request).encode() + b"\0")
        while True:
            while b"\0" not in self._buffer:
                assert select.select([self._receive], [], [], 120)[0], f"no answer to {method}"
                chunk = os.read(self._receive, 1 << 20)
                assert chunk, "Chromium closed"
                self._buffer += chunk
            text, self._buffer = self._buffer.split(b"\0", 1)
            message = json.loads(text)
            if message.get("id") == self._count:
                return message["result"]
            self.events.append(message)

    def evaluate(self, script):
        return self.call(
            "Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True
        )["result"].get("value")

    def open(self, path):
        self.call("Page.navigate", url=path.as_uri())
        for _ in range(600):
            if self.evaluate("location.protocol == 'file:' && document.readyState == 'complete'"):
                return
            time.sleep(0.1)
        raise TimeoutError(path)

    def problems(self):
        """Exceptions, and errors on the console or from the browser."""
        return [
            event
            for event in self.events
            if event["method"] == "Runtime.exceptionThrown"
            or "error"
            in (event["params"].get("type"), event["params"].get("entry", {}).get("level"))
        ]

    def requests(self):
        urls = [
            e["params"]["request"]["url"]
            for e in self.events
            if e["method"] == "Network.requestWillBeSent"
        ]
        return [url for url in urls if not url.startswith(("data:", "blob:"))]


@contextmanager
def open_browser(profile):
    (their_input, send), (receive, their_output) = os.pipe(), os.pipe()
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    # Chromium expects the pipe on descriptors 3 and 4.
    shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh"]
    process = subprocess.Popen(
        [*shell, CHROMIUM, *FLAGS.split(), *as_root, f"--user-data-dir={profile}"],
        stdin=their_input,
        stdout=their_output,
        stderr=subprocess.DEVNULL,
    )
    os.close(their_input)
    os.close(their_output)
    try:
        yield Page(send, receive)
    finally:
        process.terminate()
        process.wait()
        os.close(send)
        os.close(receive)
