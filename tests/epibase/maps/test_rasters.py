import numpy as np
import pytest
from PIL import Image

from epibase.errors import InputError
from epibase.scenario import parse_scenario, scenario_text

VALUES = [[0, 1.5, 2], [3, 4, 0.25]]


@pytest.fixture
def read(mapped, tmp_path):
    def raster(content, name="people.csv"):
        if content is not None:
            (tmp_path / name).write_bytes(content)
        return mapped({"density": name}, torus=False).map.density.values

    return raster


@pytest.mark.parametrize(
    "content",
    [
        b"0,1.5,2\n3,4,0.25\n",
        b"\xef\xbb\xbf0;1,5;2;;\r\n3;4;0,25;;\r\n;;;;\r\n",
        "0\t1.5\t2\r\n3\t4\t0.25".encode("utf-16"),
        b"# people a cell\n0 1.5   2\n\n3 4 2.5e-1\n",
        b'sep=,\n"0", "1.5", 2\n3, 4, .25\n',
    ],
)
def test_csv_as_people_save_it(read, content):
    assert read(content).tolist() == VALUES


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA", "I;16"])
def test_dark_pixels_are_high_values(read, tmp_path, mode):
    ink = np.array([[1, 0, 0], [1, 1, 0]])
    grey = np.uint16(65535 * (1 - ink)) if mode == "I;16" else np.uint8(255 * (1 - ink))
    Image.fromarray(grey).convert(mode).save(tmp_path / "map.png")
    assert read(None, "map.png").tolist() == ink.tolist()


def test_transparent_pixels_are_empty(read, tmp_path):
    Image.fromarray(np.uint8([[[0, 0, 0, 0], [0, 0, 0, 255], [204, 204, 204, 255]]])).save(
        tmp_path / "map.png"
    )
    np.testing.assert_allclose(read(None, "map.png"), [[0, 1, 0.2]])


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (b"1,2,3\n4,5\n", "a.csv", "'a.csv': is ragged: row 2 has 2"),
        (b"1,2\n3,-9999\n", "a.csv", "row 2, column 2 is -9999"),
        (b"1,,3\n4,5,6\n", "a.csv", "row 1, column 2 is empty"),
        (b"west,east\n1,2\n", "a.csv", "row 1, column 1 is 'west'"),
        (b"0,1,2,3\n5,5,5,5\n", "a.csv", "column numbers"),
        (b"0,5;1.200\n3;4\n", "a.csv", "'1.200' may be a decimal or thousands"),
        (b"\n", "a.csv", "is empty"),
        (None, "a.csv", "Cannot read"),
        (b"\xff\xd8\xff", "a.jpg", "neither a PNG"),
        (b"\x89PNG\r\n\x1a\n" + bytes(30), "a.png", "damaged"),
        (b"\x89PNG\r\n\x1a\n" + bytes(8) + b"\0\1\0\0" * 2, "a.png", "at most 25,000,000"),
    ],
)
def test_a_bad_file_is_named(read, content, name, message):
    with pytest.raises(InputError, match=f"map.density.*{message}"):
        read(content, name)


def test_a_saved_scenario_stands_alone_and_is_short(mapped, tmp_path):
    np.savetxt(tmp_path / "people.csv", np.kron(VALUES, np.ones((100, 100))), delimiter=",")
    given = mapped({"density": "people.csv"}, torus=False)
    text = scenario_text(given)
    assert parse_scenario(text) == given
    assert len(text) < 5000


def test_an_uploaded_scenario_cannot_read_files(mapped, tmp_path):
    (tmp_path / "wall.csv").write_text("1,0\n0,0\n")
    with pytest.raises(InputError, match="may not name files"):
        mapped({"barrier": [{"raster": str(tmp_path / "wall.csv")}]}, folder=None, torus=False)
