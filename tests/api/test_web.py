"""How the dashboard's files are served. tests/browser uses the page itself."""

from harness import ROOT

WEB = ROOT / "api" / "web"
TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def test_each_file_is_served_as_it_is_in_the_tree(light):
    page = light.request("GET", "/", prefix="")
    assert page.data == (WEB / "index.html").read_bytes()
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    for file in WEB.iterdir():
        if file.suffix in TYPES and file.name != "types.js":
            reply = light.request("GET", f"/web/{file.name}", prefix="")
            assert reply.data == file.read_bytes(), file
            assert reply.headers["Content-Type"].startswith(TYPES[file.suffix])


def test_no_other_file_is_served(light):
    for name in ["tsconfig.json", "../web.c", "%2e%2e/web/main.js"]:
        light.request("GET", f"/web/{name}", prefix="").refused(404, "has no file")
