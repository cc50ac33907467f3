"""The schema itself. That replies obey it is checked by the harness, in every test."""

import json
import re
import subprocess

import jsonschema
import pytest

import schema
from harness import ROOT, run_lumend
from sockets import Socket


def routes_in_c():
    source = (ROOT / "api" / "routes.c").read_text()
    texts = dict(re.findall(r'#define (\w+)[ \\\n\t]+"(.*)"', source))
    rows = re.findall(r'{ "([A-Z]+)", +(V1 )?"(.+?)", +ROLE_(\w+),(.*)', source)
    assert len(rows) == len(re.findall(r"ROLE_\w+", source))
    for method, prefix, path, role, rest in rows:
        options = [texts.get(word, "") for word in re.findall(r"\w+", rest)]
        options += re.findall(r'"(.*)"', rest)
        is_websocket = "websocket" in rest
        yield f"{method} {'/api/v1' if prefix else ''}{path}", {
            "role": None if role == "NONE" else role.lower(),
            "options": set(" ".join(options).split()),
            "body": bool(re.search("JSON_BODY|UPLOAD", rest)),
            "websocket": is_websocket,
            "json": not is_websocket and not re.search("FILE_REPLY|UPLOAD", rest),
        }


def schemas_within(node):
    if isinstance(node, dict):
        if "type" in node or "oneOf" in node:
            yield node
        node = [value for key, value in node.items() if key != "examples"]
    if isinstance(node, list):
        for child in node:
            yield from schemas_within(child)


def test_a_public_validator_accepts_it():
    result = subprocess.run([ROOT / "node_modules" / ".bin" / "validate-api", schema.FILE],
                            capture_output=True, text=True)
    assert result.returncode == 0 and json.loads(result.stdout)["valid"], result.stdout


def test_it_lists_what_the_route_table_does():
    assert dict(routes_in_c()) == {
        str(each): {"role": each.role, "options": set(each.options), "body": bool(each.body),
                    "websocket": each.is_websocket, "json": each.is_json}
        for each in schema.OPERATIONS}


def test_its_schemas_are_sound_and_its_examples_obey_them():
    jsonschema.Draft202012Validator.check_schema({"$defs": schema.SOURCE["components"]["schemas"]})
    for node in schemas_within(schema.DOCUMENT):
        for example in node.get("examples", []):
            schema.check(example, node)
    for operation in schema.OPERATIONS:
        if operation.body:
            assert any("examples" in node for node in schemas_within(operation.body)), operation


def test_it_is_served(light):
    assert light.request("GET", "/openapi.json").data == schema.FILE.read_bytes()
    with Socket(light) as socket:
        assert socket.call("GET", "/openapi.json")["body"] == schema.SOURCE
    assert schema.SOURCE["info"]["version"] in run_lumend("--version").stdout


@pytest.mark.parametrize("change", [{"extra": 1}, {"brightness": 1.5}, {"brightness": -0.1},
                                    {"blank": 0}, {"in_force": {}}])
def test_the_harness_sees_a_reply_that_breaks_it(change):
    good = schema.SCHEMAS["Light"]["examples"][0]
    schema.check_reply("GET", "/api/v1/light", 200, "application/json", good)
    with pytest.raises(jsonschema.ValidationError):
        schema.check_reply("GET", "/api/v1/light", 200, "application/json", {**good, **change})
