"""Seeded requests for the operations of the schema: some that it allows, and some that it bars."""

import copy
import dataclasses
import json
import random
import urllib.parse

from schema import ROLES, is_valid

ODD_VALUES = [None, True, "", "0.5", "é\n\x1b%s", "x" * 300, -1, -0.1, 1.5, 2 ** 31, 2 ** 63,
              1e308, [], [[]], [None] * 3, [0] * 70, {}, {"red": {}}]
ODD_TEXTS = ["", "NaN", "1e999", "-1e999", "'", "{", "\0", "\udcff", "[" * 40, '"\\u0000"']
ODD_NAMES = ["..", "%2e%2e%2fstate", "a%00", "-1", "a%20b", "%ff", "%", "9" * 65, "a%0d%0aX:%20y"]


@dataclasses.dataclass
class Request:
    method: str
    target: str
    body: str = None
    role: str = "service"


def as_option(value):
    if isinstance(value, list):
        return ",".join(map(as_option, value))
    return urllib.parse.quote(value if isinstance(value, str) else json.dumps(value))


def places_in(container):
    for key in container if isinstance(container, dict) else range(len(container)):
        yield container, key
        if isinstance(container[key], (dict, list)):
            yield from places_in(container[key])


class Inventor(random.Random):
    def chance(self, share):
        return self.random() < share

    def number(self, schema, whole):
        low, high = schema.get("minimum", -100), schema.get("maximum", 2000)
        if self.chance(0.15):
            return self.choice([low, high])
        value = low + (high - low) * self.random() ** self.choice([1, 4])
        return round(value, None if whole else 3)

    def value(self, schema):
        """A value that the schema allows."""
        kind = schema.get("type")
        kind = self.choice(kind) if isinstance(kind, list) else kind
        if "examples" in schema and (kind == "string" or self.chance(0.3)):
            return copy.deepcopy(self.choice(schema["examples"]))
        if "const" in schema or "enum" in schema:
            return self.choice(schema.get("enum") or [schema["const"]])
        if branches := schema.get("anyOf") or schema.get("oneOf"):
            return self.value(self.choice(branches))
        if kind == "object":
            return {name: self.value(field) for name, field in schema.get("properties", {}).items()
                    if name in schema.get("required", []) or self.chance(0.3)}
        if kind == "array":
            count = self.randint(schema.get("minItems", 0), schema.get("maxItems", 4))
            return [self.value(schema["items"]) for _ in range(count)]
        if kind in ("number", "integer"):
            return self.number(schema, kind == "integer")
        return {"boolean": self.chance(0.5), "string": self.randbytes(3).hex(), "null": None}[kind]

    def mutant(self, schema):
        """An allowed value with one thing changed, which it may or may not survive."""
        root = [self.value(schema)]
        container, key = self.choice(list(places_in(root)))
        old = container[key]
        if isinstance(old, dict) and self.chance(0.4):
            old[self.choice(["extra", "", "Brightness", "red.x", "k" * 200])] = 1
        elif container is not root and self.chance(0.2):
            del container[key]
        elif type(old) in (int, float) and self.chance(0.5):
            container[key] = self.choice([old / 2, old * 2, -old, old + 0.001, old + 1])
        else:
            container[key] = copy.deepcopy(self.choice(ODD_VALUES))
        return root[0]

    def barred(self, schema):
        """A value that the schema bars. Null is left out: a WebSocket takes that for no body."""
        while (value := self.mutant(schema)) is None or is_valid(value, schema):
            continue
        return value

    def plausible(self, operation, **names):
        """A request that is valid, or whose body is nearly so."""
        for name, schema in operation.placeholders.items():
            names.setdefault(name, self.value(schema))
        share = 1.2 / (len(operation.options) + 2)
        options = [f"{name}={as_option(self.value(schema))}"
                   for name, schema in operation.options.items() if self.chance(share)]
        request = Request(operation.method, f"{operation.path.format(**names)}?{'&'.join(options)}")
        if operation.body:
            invent = self.mutant if self.chance(0.25) else self.value
            request.body = json.dumps(invent(operation.body))
        return request

    def invalid(self, operation):
        """A request that must be refused."""
        request = self.plausible(operation)
        flaws = ["method"] + ["role"] * bool(operation.role)
        if operation.role and not operation.path.endswith("/estop"):
            flaws += ["option"] + ["value"] * bool(operation.options)
            flaws += ["name"] * bool(operation.placeholders)
            flaws += ["text", "text"] if operation.body else ["needless"]
            flaws += ["body"] * 6 * bool(operation.body and not operation.is_upload)
        flaw = self.choice(flaws)
        if flaw == "method":
            request.method = self.choice(["TRACE", "get", "PROPFIND"])
        elif flaw == "role":
            request.role = self.choice([None, *ROLES[:ROLES.index(operation.role)]])
        elif flaw == "option":
            request.target += self.choice(["&extra=1", "&=", "&%00=1", "&wait", "&" + "k" * 999])
        elif flaw == "value":
            name = self.choice(list(operation.options))
            text = self.choice(["nan", "-1", "1e999", "%ff", "%00", "1x", f"1&{name}=1"])
            request.target = f"{request.target.partition('?')[0]}?{name}={text}"
        elif flaw == "name":
            names = {name: self.choice(ODD_NAMES) for name in operation.placeholders}
            request = self.plausible(operation, **names)
        elif flaw == "text":
            text = self.choice(ODD_TEXTS)
            request.body = self.choice([f'{{"brightness": {text}}}', f"[{text},",
                                        '{"on": true, "on": false}'])
        else:
            request.body = json.dumps(self.barred(operation.body) if operation.body else [1])
        return request
