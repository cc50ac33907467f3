"""Files that NumPy, Pillow and spreadsheets write, through the running daemon."""

import csv
import io
import json
import subprocess
import zlib

import numpy as np
import pytest
from PIL import Image

import png_writer as png
from harness import GLV_ONLY

PIXELS = 1088
PATH = "/glv/patterns/test"
# Row by row, each row a column of the pattern.
CODES = np.random.default_rng(1).integers(0, 1024, (5, PIXELS))


@pytest.fixture
def glv(start):
    return start(GLV_ONLY, sets=["glv.order=1", "glv.max_code=1023"])


def stored(glv):
    return np.frombuffer(glv.get(PATH + "/data"), "<u2").reshape(-1, PIXELS).astype(int)


def upload(glv, body, query=""):
    """The codes that the file becomes."""
    glv.ok("PUT", f"{PATH}?{query}", body)
    return stored(glv)


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def image(array, kind, **options):
    return saved(Image.fromarray(array).save, kind, **options)


def sheet(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def as_tables(array):
    for order, rows in (("rows", array), ("columns", array.T)):
        yield f"savetxt {order}", saved(np.savetxt, rows)
        yield f"CSV {order}", sheet(rows.tolist())
        yield f"TSV {order}", sheet(rows.tolist(), delimiter="\t")
        yield f"JSON {order}", json.dumps(rows.tolist())
        yield f"indented JSON {order}", json.dumps(rows.tolist(), indent=2)
        yield f".npy {order}", saved(np.save, np.ascontiguousarray(rows))
        yield f"Fortran .npy {order}", saved(np.save, np.asfortranarray(rows))


def test_codes_are_the_same_in_every_format(glv):
    files = dict(as_tables(CODES))
    for kind in "u2 u4 u8 i2 i4 i8 f2 f4 f8".split():
        for order in "<>":
            files[order + kind] = saved(np.save, CODES.astype(order + kind))
    for version in (2, 3):
        files[f"version {version}"] = saved(np.lib.format.write_array, CODES, (version, 0))
    for name, rows in (("tall", CODES.T), ("wide", CODES)):
        files[f"{name} PNG"] = image(rows.astype(np.uint16), "PNG")
        files[f"{name} P5"] = image(rows.astype(np.int32), "PPM")
    files["P2"] = b"P2\n5 1088\n1023\n" + saved(np.savetxt, CODES.T, "%d")

    for name, body in files.items():
        assert np.array_equal(upload(glv, body, "units=dac"), CODES), name
    assert np.array_equal(upload(glv, CODES.astype("<u2").tobytes(), "format=raw"), CODES)


def test_levels_are_the_same_in_every_format(glv):
    grey = (CODES // 4).astype(np.uint8)
    expected = np.round(grey / 255 * 1023)
    files = dict(as_tables(grey / 255))
    files["float32"] = saved(np.save, (grey / 255).astype(np.float32))
    files["PNG"] = image(grey.T, "PNG")
    files["16-bit PNG"] = image(grey.T.astype(np.uint16) * 257, "PNG")
    files["RGB PNG"] = image(np.dstack([grey.T] * 3), "PNG")
    files["PGM"] = image(grey.T, "PPM")

    for name, body in files.items():
        assert np.array_equal(upload(glv, body, "units=level"), expected), name
    raw = (grey.astype("<u2") * 257).tobytes()
    assert np.array_equal(upload(glv, raw, "format=raw&units=level"), expected)


def test_one_dimension_is_one_column(glv):
    for name, body in [("lines", saved(np.savetxt, CODES[0])), ("row", sheet(CODES[:1].tolist())),
                       ("JSON", CODES[0].tolist()), (".npy", saved(np.save, CODES[0]))]:
        assert np.array_equal(upload(glv, body), CODES[:1]), name


def test_a_mask_needs_its_units(glv):
    mask = CODES > 511
    assert "units=level" in glv.ok("PUT", PATH, saved(np.save, mask))["warnings"][0]
    assert np.array_equal(stored(glv), mask)
    assert np.array_equal(upload(glv, saved(np.save, mask), "units=level"), mask * 1023)


def pillow_grey(body):
    """From 0 to 255, over black."""
    colour = Image.open(io.BytesIO(body)).convert("RGBA")
    black = Image.new("L", colour.size)
    return np.array(Image.composite(colour.convert("L"), black, colour.getchannel("A")))


@pytest.mark.parametrize("interlaced", [False, True])
def test_every_kind_of_png_agrees_with_pillow(glv, interlaced):
    random = np.random.default_rng(2)
    palette = png.chunk(b"PLTE", random.bytes(768))
    kinds = [(png.GREY, depth, b"") for depth in (1, 2, 4, 8)]
    kinds += [(png.PALETTE, depth, png.chunk(b"PLTE", random.bytes(3 << depth)))
              for depth in (1, 2, 4, 8)]
    kinds += [(colour, 8, b"") for colour in (png.RGB, png.GREY_ALPHA, png.RGBA)]
    kinds += [(png.PALETTE, 8, palette + png.chunk(b"tRNS", random.bytes(200))),
              (png.GREY, 8, png.chunk(b"tRNS", b"\0\x80")),
              (png.RGB, 8, png.chunk(b"gAMA", (100000).to_bytes(4, "big")))]

    for colour, depth, chunks in kinds:
        samples = random.integers(0, 1 << depth, (PIXELS, 11, png.CHANNELS[colour]))
        body = png.encode(samples, colour, depth, interlaced, chunks)
        assert np.array_equal(upload(glv, body, "units=dac").T, pillow_grey(body)), (colour, depth)

    for colour in (png.GREY, png.RGB, png.GREY_ALPHA, png.RGBA):
        samples = random.integers(0, 65536, (PIXELS, 11, png.CHANNELS[colour]))
        body = png.encode(samples, colour, 16, interlaced)
        codes = upload(glv, body).T
        if colour == png.GREY:
            assert abs(codes - np.array(Image.open(io.BytesIO(body))) / 65535 * 1023).max() <= 0.5
        else:
            # Pillow drops the low bytes of these, and rounds twice more.
            assert abs(codes / 1023 * 255 - pillow_grey(body)).max() < 2.5, colour


@pytest.mark.parametrize("height, method", [(600, Image.BILINEAR), (3 * PIXELS, Image.BOX)])
def test_scaling_agrees_with_pillow(glv, height, method):
    codes = np.random.default_rng(3).integers(0, 1024, (height, 7))
    expected = np.array(Image.fromarray(codes.astype(np.float32)).resize((7, PIXELS), method))
    body = image(codes.astype(np.uint16), "PNG")
    assert abs(upload(glv, body, "units=dac&fit=scale").T - expected).max() < 0.501


def test_tables_as_people_save_them(glv):
    for rows in (CODES.tolist(), CODES.T.tolist()):
        headings = [f"Spalte {i} (µm)" for i in range(len(rows[0]))]
        commas = [[f"{code},00" for code in row] for row in rows]
        files = {
            "Excel, UTF-8": sheet([headings, *rows]).encode("utf-8-sig"),
            "Excel, Unicode text": sheet([headings, *rows], delimiter="\t").encode("utf-16"),
            "Excel, German": sheet([["Messung 3"], [], headings, *commas],
                                   delimiter=";").encode("cp1252"),
            "quoted": sheet(commas, quoting=csv.QUOTE_ALL),
            "old Macintosh": sheet(rows, lineterminator="\r"),
            "trailing separator": sheet([[*row, ""] for row in rows], lineterminator="\n\n"),
            "MATLAB -ascii": saved(np.savetxt, rows, "%16.7e", ""),
            "commented": saved(np.savetxt, rows, "%d", ", ", header="run 7\n1, 2", footer="end"),
            "pandas": sheet([["", *range(len(rows[0]))],
                             *([i, *row] for i, row in enumerate(rows))]),
            "pandas, no index": sheet([range(len(rows[0])), *rows]),
            "PowerShell's JSON": json.dumps(rows, indent=4).encode("utf-16"),
        }
        for name, body in files.items():
            assert np.array_equal(upload(glv, body), CODES), name


def test_curl_sends_files_both_ways(glv, tmp_path):
    file = tmp_path / "codes.npy"
    for shift, how in enumerate((["-T", file], ["-X", "PUT", "--data-binary", f"@{file}"])):
        np.save(file, CODES >> shift)
        subprocess.run(["curl", "-sSf", "--noproxy", "*", *how, f"{glv.url}/api/v1{PATH}"],
                       check=True, capture_output=True)
        assert np.array_equal(stored(glv), CODES >> shift)


def with_cell(text):
    rows = CODES.tolist()
    rows[2][40] = text
    return "# a remark\n" + sheet(rows)


def test_a_refusal_names_the_cause_and_keeps_the_old_pattern(glv):
    grey = np.zeros((PIXELS, 4), np.uint8)
    cases = [(image(grey, kind), 400, kind, "PNG") for kind in ("JPEG", "TIFF", "BMP", "GIF")]
    surplus = zlib.compress(bytes(1 << 20), 0)
    cases += [
        (png.header(1, PIXELS, png.GREY, 8) + png.chunk(b"IDAT", surplus), 400, "more data"),
        (saved(np.savez, CODES), 400, ".npz", "numpy.save"),
        (b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM", 400, "MAT", "writematrix"),
        (with_cell(""), 400, "row 4, column 41", "empty"),
        (with_cell("1024"), 400, "row 4, column 41", "0 to 1023"),
        (with_cell("0.5"), 400, "row 4, column 41", "units=level"),
        (with_cell("1,000"), 400, "row 4, column 41", "ambiguous"),
        (with_cell("5\xb5").encode("cp1252"), 400, "row 4, column 41", "not a number"),
        (saved(np.save, CODES + 0j), 400, "astype"),
        (saved(np.save, np.zeros(3, [("code", "u2")])), 400, "named fields"),
        (saved(np.save, CODES)[:-1], 400, "cut short"),
        (image(grey[:1080], "PNG"), 400, "1080", "fit="),
        (image(grey, "PNG")[:-20], 400, "damaged"),
        (png.header(2**31 - 1, PIXELS, png.GREY, 8) + png.chunk(b"IDAT", b""), 413, "65536"),
        (CODES.astype("<u2").tobytes(), 400, "format=raw"),
        ({"generator": "grating", "pitch": 8}, 400, "pitch", "period"),
    ]
    upload(glv, saved(np.save, CODES))
    for body, status, *words in cases:
        glv.request("PUT", PATH, body).refused(status, *words)
    glv.request("PUT", PATH + "?fit=crop", "[1]").refused(400, "scale or center")
    assert np.array_equal(stored(glv), CODES)


def test_hadamard_is_sylvesters_matrix(glv):
    matrix = np.ones((1, 1), int)
    while len(matrix) < 64:
        matrix = np.block([[matrix, matrix], [matrix, -matrix]])
    assert np.array_equal(upload(glv, {"generator": "hadamard"}),
                          np.repeat(matrix > 0, 17, axis=1) * 1023)


def test_the_preview_opens_in_pillow(glv):
    upload(glv, saved(np.save, CODES))
    preview = Image.open(io.BytesIO(glv.get(PATH + "/preview.png")))
    assert np.array_equal(np.array(preview), np.round(CODES.T / 1023 * 255))
