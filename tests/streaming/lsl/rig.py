"""Real senders in child processes, and an inlet in a thread."""

import json
import subprocess
import sys
import threading
import time
import uuid
from pathlib import Path

import numpy as np

from streaming.errors import InputError
from streaming.events import Chunk, Link, Notice
from streaming.lsl.inlet import Inlet

DEADLINE_S = 60


def unique(name="amp"):
    return f"{name}-{uuid.uuid4().hex[:8]}"


def wait_until(condition, clues=()):
    deadline = time.monotonic() + DEADLINE_S
    while not condition():
        assert time.monotonic() < deadline, f"still waiting, after {clues[:3]}"
        time.sleep(0.05)


class Sender:
    """One process, with an outlet for each dictionary of `sender.send`'s options."""

    def __init__(self, *outlets):
        command = [sys.executable, str(Path(__file__).with_name("sender.py")), json.dumps(outlets)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, text=True)

    def tell(self, word):
        print(word, file=self._process.stdin, flush=True)

    def close(self):
        self._process.kill()
        self._process.wait()
        self._process.stdin.close()


class Listener:
    """Collects an inlet's events, and its error if it ends in one."""

    def __init__(self, *arguments, **options):
        self.events, self.error, self.count = [], None, 0
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._listen, args=(Inlet(*arguments, **options),))
        self._thread.start()

    def _listen(self, inlet):
        try:
            for event in inlet.stream(self._stop):
                self.events.append(event)
                self.count += event.count if isinstance(event, Chunk) else 0
        except InputError as error:
            self.error = str(error)

    def of(self, kind):
        return [event for event in list(self.events) if isinstance(event, kind)]

    def until(self, condition):
        wait_until(lambda: condition() or not self._thread.is_alive(), self.events)
        assert condition(), self.error
        return self

    def until_samples(self, count):
        return self.until(lambda: self.count >= count)

    def until_link(self, state):
        return self.until(lambda: self.links[-1:] == [state])

    def refusal(self):
        return self.until(lambda: self.error).error

    @property
    def links(self):
        return [link.state for link in self.of(Link) if link.state != "waiting"]

    @property
    def notices(self):
        return " ".join(notice.text for notice in self.of(Notice))

    @property
    def samples(self):
        return np.hstack([chunk.samples for chunk in self.of(Chunk)])

    @property
    def positions(self):
        return np.concatenate([chunk.position + np.arange(chunk.count) for chunk in self.of(Chunk)])

    def close(self):
        self._stop.set()
        self._thread.join()
