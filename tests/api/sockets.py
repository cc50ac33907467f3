"""Python's `websockets` client, made synchronous for the tests."""

import asyncio
import itertools
import json
import struct

from websockets import exceptions
# The one client that is the same in Debian 12 and 13.
from websockets.legacy import client

import schema
from harness import PATIENCE_S

Closed = exceptions.ConnectionClosed
Refused = exceptions.InvalidStatusCode


TEXT, PING = 0x81, 0x89
# The key is the example of RFC 6455, section 1.3.
HANDSHAKE = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec-WebSocket-Version": "13",
             "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ=="}


def frame(kind, payload=b""):
    """As a client sends it, with a mask of zeros. For clients that misbehave."""
    size = len(payload)
    length = bytes([0x80 | size]) if size < 126 else struct.pack(">BH", 0xFE, size)
    return bytes([kind]) + length + bytes(4) + payload


class Socket:
    def __init__(self, daemon, path="/ws", **options):
        async def connect():
            return await client.connect(daemon.ws_url + path, max_queue=None, write_limit=0,
                                        ping_interval=None, ssl=daemon.tls, **options)

        self.loop = asyncio.new_event_loop()
        self.ids = itertools.count(1)
        self.events = []
        self.unanswered = {}
        try:
            self.socket = self.run(connect())
        except BaseException:
            self.loop.close()
            raise

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.run(self.socket.close())
        self.loop.close()

    def run(self, coroutine, timeout=PATIENCE_S):
        return self.loop.run_until_complete(asyncio.wait_for(coroutine, timeout))

    def send(self, message, timeout=PATIENCE_S):
        """A dict goes as JSON, and a list as the fragments of one message."""
        if isinstance(message, dict):
            self.unanswered[repr(message.get("id"))] = message
            message = json.dumps(message)
        self.run(self.socket.send(message), timeout)

    def receive(self):
        """The next message, which must obey the schema."""
        message = json.loads(self.run(self.socket.recv()))
        request = self.unanswered.pop(repr(message["id"]), None) if "id" in message else None
        schema.check_message(message, request)
        return message

    def log_in(self, token):
        self.send({"token": token})
        return self.reply()

    def closing(self):
        """Reads on until the daemon closes, and returns its code and reason."""
        try:
            while True:
                self.receive()
        except Closed as closed:
            return closed.code, closed.reason

    def ask(self, method, path, body=None):
        """Sends a request, and returns its id."""
        number = next(self.ids)
        self.send({"id": number, "method": method, "path": "/api/v1" + path, "body": body})
        return number

    def reply(self):
        """The next message that is not an event. Events are kept for event()."""
        while "event" in (message := self.receive()):
            self.events.append(message)
        return message

    def call(self, method, path, body=None):
        number = self.ask(method, path, body)
        reply = self.reply()
        assert reply["id"] == number
        return reply

    def event(self, name, accept=lambda body: True):
        while True:
            message = self.events.pop(0) if self.events else self.receive()
            if message.get("event") == name and accept(message["body"]):
                return message["body"]
