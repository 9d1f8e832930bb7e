"""A pytest fixture for edgemock. Copy this file beside your tests. It needs nothing but pytest.

A test that takes `run` gets a run of its own on the mock at EDGEMOCK_URL, which is deleted afterwards.
"""

import json
import os
import urllib.error
import urllib.request

import pytest


class EdgemockError(Exception):
    """The mock refused a request, or could not be reached."""


def send(method, path, body=None):
    """Sends one request to the mock's API, and returns the JSON of its answer."""
    __tracebackhide__ = True
    url = os.environ.get("EDGEMOCK_URL", "http://127.0.0.1:8787").rstrip("/") + path
    # Cloudflare's Browser Integrity Check refuses urllib's own User-Agent.
    headers = {"Content-Type": "application/json", "User-Agent": "edgemock-pytest"}
    if os.environ.get("EDGEMOCK_TOKEN"):
        headers["Authorization"] = "Bearer " + os.environ["EDGEMOCK_TOKEN"]
    data = None if body is None else json.dumps(body).encode()
    try:
        with urllib.request.urlopen(urllib.request.Request(url, data, headers, method=method)) as response:
            return json.loads(response.read() or "null")
    except urllib.error.HTTPError as error:
        reason = error.read().decode(errors="replace")
        if "problem+json" in error.headers.get("Content-Type", ""):
            reason = json.loads(reason)["detail"]
        raise EdgemockError(f"{method} {path} answered {error.code}: {reason}") from None
    except urllib.error.URLError as error:
        raise EdgemockError(f"Cannot reach edgemock at {url}: {error.reason}") from None


def explain(verdict):
    """A failed check's message, with expected against actual for the calls that came nearest."""
    lines = [verdict["message"]]
    for miss in verdict.get("nearMisses", []):
        lines.append(f"Near miss: {miss['call']['method']} {miss['call']['url']}")
        for mismatch in miss["mismatches"]:
            expected, actual = (json.dumps(mismatch[side], ensure_ascii=False) for side in ("expected", "actual"))
            lines.append(f"  {mismatch['condition']}: expected {expected}, actual {actual}. {mismatch.get('difference', '')}")
    return "\n".join(lines + ["Warning: " + warning for warning in verdict.get("warnings", [])])


def calls_to(service, operation, pattern, when):
    conditions = list(when) + ([] if pattern is None else [{"pattern": pattern}])
    return {"service": service, "operation": operation, "when": conditions}


class Run:
    """One test's own rules, queued replies, claims and journal."""

    def __init__(self):
        opened = send("POST", "/api/runs", {})
        self.id = opened["id"]
        #: Each service's URL in this run, by the service's name.
        self.endpoints = opened["endpoints"]
        #: For a client whose URL cannot change: send these with its calls.
        self.headers = {"X-Mock-Run": self.id}

    def request(self, method, path, body=None):
        """Any route below /api/runs/{run}."""
        __tracebackhide__ = True
        return send(method, f"/api/runs/{self.id}{path}", body)

    def rule(self, service, operation, reply, pattern=None, when=(), **more):
        """Answers the calls whose data has the pattern's fields, and that meet the conditions in `when`."""
        self.request("POST", "/rules", {**calls_to(service, operation, pattern, when), "reply": reply, **more})

    def queue(self, service, operation, *replies):
        """Answers the next calls with these replies, one each."""
        for reply in replies:
            self.request("POST", "/queue", {"service": service, "operation": operation, "reply": reply})

    def claim(self, *keys):
        """Sends calls that name no run here, where their service's runFrom selects one of these keys."""
        self.request("POST", "/claims", {"keys": keys})

    def assert_received(self, service, operation, pattern=None, when=(), times=None, wait_ms=3000):
        """Waits for at least one such call, or for exactly `times`. With times=0 it does not wait."""
        __tracebackhide__ = True
        count = {} if times is None else {"times": times}
        check = {**calls_to(service, operation, pattern, when), **count, "waitMs": 0 if times == 0 else wait_ms}
        self._require(self.request("POST", "/verify", check))

    def assert_clean(self):
        """Fails for an unmatched or invalid call, an unused rule, or a reply that is still queued."""
        __tracebackhide__ = True
        self._require(self.request("GET", "/clean"))

    def _require(self, verdict):
        __tracebackhide__ = True
        if not verdict["ok"]:
            raise AssertionError(explain(verdict))


@pytest.fixture
def run():
    opened = Run()
    yield opened
    opened.request("DELETE", "")
