#!/usr/bin/python3
"""Plays a NumPy array on the GLV, and streams frames that make the light breathe.

    examples/numpy_frames.py [http://127.0.0.1:8470]

It switches the light on. Set LUMEND_TOKEN if the daemon has tokens.
"""

import asyncio
import io
import json
import os
import sys
import urllib.error
import urllib.request
from typing import Any

import numpy as np
import websockets

API = (sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8470") + "/api/v1"
TOKEN = os.environ.get("LUMEND_TOKEN")


def call(method: str, path: str, body: Any = None) -> Any:
    data = json.dumps(body).encode() if isinstance(body, dict) else body
    headers = {"Authorization": f"Bearer {TOKEN}"} if TOKEN else {}
    try:
        with urllib.request.urlopen(urllib.request.Request(API + path, data, headers,
                                                           method=method)) as reply:
            return json.load(reply)
    except urllib.error.HTTPError as refusal:
        sys.exit(f"{method} {path}: {json.load(refusal)['detail']}")


async def stream(factors: np.ndarray) -> None:
    async with websockets.connect("ws" + API.removeprefix("http") + "/ws") as socket:
        if TOKEN:
            await socket.send(json.dumps({"token": TOKEN}))
        used = call("GET", "/light/frames")["used"] + len(factors)
        await socket.send(np.round(factors * 65535).astype("<u2").tobytes())
        async for text in socket:
            message = json.loads(text)
            if message.get("event") in ("error", "fault"):
                sys.exit(message["body"]["detail"])
            if message.get("event") == "status" and message["body"]["frames"]["used"] >= used:
                return


def main() -> None:
    # Rings: 256 columns of 1088 pixels, each a level of light from 0 to 1.
    column, pixel = np.mgrid[-1:1:256j, -1:1:1088j]
    file = io.BytesIO()
    np.save(file, np.cos(12 * np.hypot(column, pixel)) ** 2)
    print(call("PUT", "/glv/patterns/rings?units=level", file.getvalue()))

    call("PUT", "/power?wait=true", {"on": True})
    try:
        call("PUT", "/glv/playback", {"pattern": "rings"})
        # Two seconds at 60 frames a second. A frame is a factor on red, green and blue.
        breath = np.sin(np.linspace(0, np.pi, 120)) ** 2
        asyncio.run(stream(np.column_stack([breath, breath, breath])))
    finally:
        call("PUT", "/power?wait=true", {"on": False})
        call("DELETE", "/light/frames")


if __name__ == "__main__":
    main()
