"""The pattern store. The formats have tests of their own."""

import subprocess

import numpy as np
import pytest

from harness import GLV_ONLY
from pictures import PIXELS, array_of, png_of, put_codes, random_codes, scene, stored_codes


@pytest.fixture
def glv(start):
    return start(GLV_ONLY, ["api.max_upload_mb=2", "daemon.pattern_quota_mb=3"])


def files(daemon):
    return sorted(str(path.relative_to(daemon.state_dir.parent))
                  for path in daemon.state_dir.parent.rglob("*"))


def test_put_list_get_and_delete(glv):
    codes = random_codes(100)
    assert glv.request("PUT", "/glv/patterns/b.1?format=raw", codes.tobytes()).status == 201
    assert glv.request("PUT", "/glv/patterns/b.1?format=raw", codes.tobytes()).status == 200
    put_codes(glv, "a", codes[:1])
    assert glv.get("/glv/patterns") == {"patterns": [
        {"name": "a", "columns": 1, "units": "dac"},
        {"name": "b.1", "columns": 100, "units": "dac"}]}
    assert glv.get("/glv/patterns/a") == {"name": "a", "columns": 1, "units": "dac", "warnings": []}
    assert (stored_codes(glv, "b.1") == codes).all()
    assert array_of(glv.get("/glv/patterns/b.1/preview.png")).shape == (PIXELS, 100)

    assert glv.request("DELETE", "/glv/patterns/a").status == 204
    for method, path in [("GET", "a"), ("DELETE", "a"), ("GET", "a/data"),
                         ("GET", "a/preview.png")]:
        glv.request(method, "/glv/patterns/" + path).refused(404, '"a"')


def test_a_bad_name_or_file_gets_its_cause_and_changes_nothing(glv):
    codes = random_codes(2)
    put_codes(glv, "p", codes)
    before, picture = files(glv), png_of(scene())
    for name in ["../x", "..%2Fx", "%2e%2e", ".hidden", "a/b", "a%20b", "x" * 65, "%3Cb%3E", "%ff"]:
        glv.request("PUT", f"/glv/patterns/{name}?fit=scale", picture).refused(400, "name")
    for query, body, word in [
        ("", picture, "fit="), ("?fit=scale", picture[:900], "PNG"), ("", b"", "empty"),
        ("?fit=stretch", picture, "scale"), ("?fitt=scale", picture, "fitt"),
        ("?format=raw", b"\xff" * 2176, "1023"), ("%00?fit=scale", picture, "NUL"),
    ]:
        glv.request("PUT", "/glv/patterns/p" + query, body).refused(400, word)
    assert files(glv) == before
    assert (stored_codes(glv, "p") == codes).all()


def test_raw_data_of_numpys_default_type_gets_a_warning(glv):
    wide = random_codes(2).astype("<i8").tobytes()
    assert "64-bit" in glv.ok("PUT", "/glv/patterns/p?format=raw", wide)["warnings"][0]
    assert put_codes(glv, "p", random_codes(8))["warnings"] == []


def test_order_0_refuses_levels_without_a_calibration(start):
    glv = start(GLV_ONLY + "order = 0\n")
    glv.request("PUT", "/glv/patterns/p?fit=scale", png_of(scene())).refused(400, "calibrat")
    assert glv.get("/glv/patterns") == {"patterns": []}


def test_the_quota_counts_a_replaced_pattern_once(glv):
    codes = random_codes(900)
    put_codes(glv, "a", codes)
    put_codes(glv, "a", codes)
    glv.request("PUT", "/glv/patterns/b?format=raw", codes.tobytes()).refused(507, "quota")


@pytest.mark.parametrize("options", [
    ["-T", "FILE"], ["-X", "PUT", "--data-binary", "@FILE"], ["--data-binary", "@FILE"],
    ["-T", "FILE", "-H", "Transfer-Encoding: chunked"],
])
def test_curl_uploads_and_meets_the_size_limit(glv, tmp_path, options):
    def upload(codes):
        file = tmp_path / "codes"
        file.write_bytes(codes.tobytes())
        return subprocess.run(
            ["curl", "-sS", "--noproxy", "*", "-w", "%{http_code}",
             *(option.replace("FILE", str(file)) for option in options),
             glv.url + "/api/v1/glv/patterns/p?format=raw"],
            capture_output=True, text=True, check=True).stdout

    codes = random_codes(600)
    assert upload(codes).endswith("201")
    too_large = upload(np.zeros((1000, PIXELS), "<u2"))
    assert too_large.endswith("413") and "max_upload_mb" in too_large
    assert (stored_codes(glv, "p") == codes).all()
