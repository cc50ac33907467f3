"""A WebSocket message is gathered from its fragments, within the limit on its whole size."""

import json

import pytest
from websockets.frames import OP_CONT, OP_PING, OP_TEXT

from sockets import Closed, Socket


def send_frame(socket, final, opcode, data):
    socket.run(socket.socket.write_frame(final, opcode, data))


def close_code(socket, send):
    with pytest.raises(Closed) as closed:
        send()
        socket.reply()
    return closed.value.code


def test_a_ping_between_fragments_is_no_part_of_the_message(light):
    text = json.dumps({"id": "é", "method": "GET", "path": "/api/v1/power"}, ensure_ascii=False)
    data = text.encode()
    inside_the_letter = text.index("é") + 1
    with Socket(light) as socket:
        for _ in range(2):
            send_frame(socket, False, OP_TEXT, data[:inside_the_letter])
            send_frame(socket, True, OP_PING, b"ping")
            send_frame(socket, False, OP_CONT, b"")
            send_frame(socket, True, OP_CONT, data[inside_the_letter:])
            reply = socket.reply()
            assert (reply["id"], reply["status"]) == ("é", 200)


def test_fragments_that_are_too_large_together_end_the_socket(light):
    with Socket(light) as socket:
        assert close_code(socket, lambda: socket.send([" " * 600_000] * 2)) == 1009


def test_text_that_is_not_utf_8_ends_the_socket(light):
    with Socket(light) as socket:
        assert close_code(socket, lambda: send_frame(socket, True, OP_TEXT, b'"\xff"')) == 1007
