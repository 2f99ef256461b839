"""An agent that speaks Longhaul's protocol itself. Its work is to count the words of its instructions."""

import hashlib
import hmac
import json
import os
from urllib.request import Request, urlopen

task_id = os.environ["TASK_ID"]
task_url = f"{os.environ['LONGHAUL_URL']}/api/v1/tasks/{task_id}"


def post(url, payload):
    body = json.dumps(payload).encode()
    headers = {"Authorization": f"Bearer {os.environ['CALLBACK_TOKEN']}", "Content-Type": "application/json"}
    # Set where the installation requires signed callbacks.
    if key := os.environ.get("LONGHAUL_CALLBACK_KEY"):
        signature = hmac.new(key.encode(), f"{task_id}:".encode() + body, "sha256").hexdigest()
        headers["X-Kohakku-Signature"] = f"sha256={signature}"
    return json.load(urlopen(Request(url, body, headers), timeout=30))


ticket = post(f"{task_url}/checkin", {})
brief = urlopen(ticket["brief_url"], timeout=30).read()
if hashlib.sha256(brief).hexdigest() != ticket["brief_sha256"]:
    raise SystemExit("The brief does not match its hash.")

words = len(json.loads(brief)["instructions"].split())

post(f"{task_url}/result", {"result_text": f"{words} words"})
post(os.environ["CALLBACK_URL"], {"status": "completed", "exit_code": 0, "result_metadata": {"words": words}})
