"""api/openapi.json, and the check of replies and WebSocket messages against it."""

import functools
import json
import pathlib
import re
import urllib.parse

import jsonschema

FILE = pathlib.Path(__file__).resolve().parents[2] / "api" / "openapi.json"
ROLES = ["read", "control", "service"]


def inline(node, root):
    """The node with each $ref replaced by what it points at, which validates much faster."""
    if isinstance(node, list):
        return [inline(item, root) for item in node]
    if not isinstance(node, dict):
        return node
    own = {key: inline(value, root) for key, value in node.items() if key != "$ref"}
    if "$ref" not in node:
        return own
    return {**inline(functools.reduce(dict.get, node["$ref"].split("/")[1:], root), root), **own}


SOURCE = json.loads(FILE.read_text())
DOCUMENT = inline(SOURCE, SOURCE)
SCHEMAS = DOCUMENT["components"]["schemas"]


class Operation:
    def __init__(self, method, path):
        item = DOCUMENT["paths"][path]
        spec = item[method]
        self.method, self.path = method.upper(), path
        self.role = spec["security"][0]["token"][0] if spec["security"] else None
        self.responses = spec["responses"]
        parameters = item.get("parameters", []) + spec.get("parameters", [])
        self.placeholders, self.options = (
            {each["name"]: each["schema"] for each in parameters if each["in"] == place}
            for place in ("path", "query"))
        content = spec.get("requestBody", {}).get("content", {})
        self.body = content.get("application/json", {}).get("schema")
        self.is_upload = len(content) > 1
        self.is_websocket = "101" in self.responses
        types = {kind for status, response in self.responses.items() if status != "default"
                 for kind in response.get("content", {})}
        self.is_json = types <= {"application/json"} and not (self.is_upload or self.is_websocket)
        self.pattern = re.compile(re.sub(r"\\{\w+\\}", "[^/]+", re.escape(path)))

    def __repr__(self):
        return f"{self.method} {self.path}"


OPERATIONS = [Operation(method, path) for path, item in DOCUMENT["paths"].items()
              for method in item if method != "parameters"]
passed = set()


def is_valid(value, schema):
    return jsonschema.Draft202012Validator(schema).is_valid(value)


def check(value, schema):
    """Polled replies differ only in their digits, so each shape is validated once.

    A shape keeps 0, 1, signs and decimal points: all that a range in a reply depends on.
    """
    shape = id(schema), hash(re.sub(r"\d\d+|[2-9]", "2", json.dumps(value)))
    if shape not in passed:
        jsonschema.Draft202012Validator(schema).validate(value)
        passed.add(shape)


def content_of(method, target, status):
    """The media types and schemas that the document gives for this reply."""
    if status >= 400:
        return DOCUMENT["components"]["responses"]["Problem"]["content"]
    if method == "OPTIONS":
        return {}
    path = urllib.parse.unquote(target.partition("?")[0])
    for operation in OPERATIONS:
        if operation.method == method.replace("HEAD", "GET") and operation.pattern.fullmatch(path):
            assert str(status) in operation.responses, f"{operation} has no {status} in {FILE}"
            return operation.responses[str(status)].get("content", {})
    raise AssertionError(f"{method} {path} is not in {FILE}")


def check_reply(method, target, status, content_type, value):
    content = content_of(method, target, status)
    media_type = content_type and content_type.partition(";")[0]
    assert media_type in content if content else not media_type, f"{target} gave {media_type}"
    if value is not None:
        check(value, content[media_type]["schema"])


def check_message(message, request=None):
    """`request` is the message that this one answers, where that is known."""
    check(message, SCHEMAS["SocketEvent" if "event" in message else "SocketReply"])
    if "event" in message:
        return
    if message["status"] >= 400:
        check(message["body"], SCHEMAS["Problem"])
    elif request and "token" in request:
        check(message["body"], SCHEMAS["Role"])
    elif request:
        body = message["body"]
        check_reply(request["method"], request["path"], message["status"],
                    None if body is None else "application/json", body)
