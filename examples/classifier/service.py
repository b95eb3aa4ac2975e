"""Plays a digit classifier for the guide. Everything that it writes is made up.

service.py history   writes four weeks of predictions and labels into this folder
service.py live      prints the alerts that it is sent, and breaks a device at Enter
"""
import functools
import json
import math
import os
import random
import sys
import threading
import time
from datetime import datetime, timezone
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlsplit

DAY, PER_DAY = 86400, 6000
DAYS, BAD_DAYS, ROLLOUT_DAY, LABEL_DELAY = 28, range(14, 17), 21, 3
# The history ends this long before the last midnight, and "live" plays the rest.
LIVE_SECONDS = 3 * 3600
# How far the true class stands out from the noise, in good input and in bad.
CLEAR, BLURRED = 3.4, 0.8
IMAGES = 3000


@functools.cache
def scores_of(image: int, model: str, clarity: float) -> str:
    """Returns a model's scores as JSON. An image's true class is its last digit."""
    noise = random.Random(image)
    evidence = [noise.gauss(0, 1) for _ in range(10)]
    evidence[image % 10] += clarity
    weights = [math.exp(CLEAR * e) for e in evidence]
    if model == "v2" and weights[9] == max(weights):
        weights[4], weights[9] = weights[9], weights[4]
    return json.dumps([round(w / sum(weights), 3) for w in weights])


def predict(at: float, model: str, bad_device: str) -> tuple[str, str]:
    """Returns a prediction's line, and that of its label."""
    image, device = random.randrange(IMAGES), f"d{random.randint(1, 5)}"
    scores = scores_of(image, model, BLURRED if device == bad_device else CLEAR)
    when = datetime.fromtimestamp(int(at), timezone.utc).isoformat()
    key = f"{random.getrandbits(48):012x}"
    return (
        f'{{"time": "{when}", "id": "r{key}", "model": "{model}", '
        f'"device": "{device}", "scores": {scores}}}\n',
        f"r{key},{image % 10}\n",
    )


def history() -> None:
    random.seed(1)
    start = time.time() // DAY * DAY - LIVE_SECONDS - DAYS * DAY
    os.makedirs("labels", exist_ok=True)
    with open("predictions.jsonl", "x") as log:
        for day in range(DAYS):
            model = "v1" if day < ROLLOUT_DAY else "v2"
            bad_device = "d3" if day in BAD_DAYS else ""
            times = (start + DAY * (day + i / PER_DAY) for i in range(PER_DAY))
            served = [predict(at, model, bad_device) for at in times]
            log.writelines(line for line, _ in served)
            if day < DAYS - LABEL_DELAY:
                labelled = random.sample(served, PER_DAY // 10)
                with open(f"labels/day{day:02}.csv", "x") as labels:
                    labels.write("id,actual\n")
                    labels.writelines(label for _, label in labelled)


class Chat(BaseHTTPRequestHandler):
    """Stands in for a Slack channel."""

    def do_POST(self) -> None:
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        for block in message["blocks"]:
            print("\n" + block["text"]["text"], flush=True)
        self.send_response(200)
        self.end_headers()

    def log_message(self, format: str, *args: object) -> None:
        pass


def live() -> None:
    port = urlsplit(os.environ.get("SLACK_URL", "")).port or 9480
    chat = HTTPServer(("127.0.0.1", port), Chat)
    threading.Thread(target=chat.serve_forever, daemon=True).start()
    print("Alerts appear here. Start driftcar, and then press Enter.", flush=True)
    sys.stdin.readline()
    random.seed(2)
    with open("predictions.jsonl", "r+") as log:
        last = json.loads(log.readlines()[-1])
        start = datetime.fromisoformat(last["time"]).timestamp() + 1
        for i in range(LIVE_SECONDS * PER_DAY // DAY):
            log.write(predict(start + i * DAY / PER_DAY, "v2", "d1")[0])
    print("Logged three hours of bad input from device d1. Ctrl-C stops.", flush=True)
    threading.Event().wait()


if __name__ == "__main__":
    commands = {"history": history, "live": live}
    if len(sys.argv) != 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    try:
        commands[sys.argv[1]]()
    except FileExistsError as error:
        sys.exit(f"{error.filename} exists already; use an empty folder")
    except KeyboardInterrupt:
        pass
