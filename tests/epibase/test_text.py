import pytest

from epibase.delimited import parse_rows, to_number
from epibase.errors import InputError
from epibase.text import decode


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(("Fälle;Київ", each) for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *((each, "cp1252") for each in ("Fälle;Größe", "população;óbitos", "pää;yö", "à 5 €")),
        *((each, "cp1251") for each in ("Дата;Регион", "date,place\n1,Київ", "Юг")),
    ],
)
def test_encodings(text, encoding):
    assert decode(f"{text}\r\nx\r".encode(encoding), source="f") == f"{text}\nx\n"


def test_a_stray_byte_does_not_spoil_utf8():
    assert decode("Köln, Zürich, Malmö, ".encode() + b"Li\xe8ge", source="f") == "Köln, Zürich, Malmö, Liège"


def test_a_stated_encoding_wins():
    assert decode("Łódź".encode("cp1250"), source="f", encoding="cp1250") == "Łódź"
    with pytest.raises(InputError, match="Unknown encoding 'utf-9'"):
        decode(b"a", source="f", encoding="utf-9")


@pytest.mark.parametrize(
    "text",
    [
        'a,"1,5"\n\nb,2\n',
        "a;1,5\n# note\nb;2",
        " a \t1,5\n\t\nb\t2\n",
        ";a;1,5;\n;;;\n;b;2;\n",
        'a  "1,5"\n\n b 2',
    ],
)
def test_rows(text):
    assert parse_rows(text, source="f") == [(1, ["a", "1,5"]), (3, ["b", "2"])]


def test_numbers():
    assert [to_number(cell) for cell in ("1,5", "-2e3", ".5")] == [1.5, -2000, 0.5]
    assert {to_number(cell) for cell in ("", "nan", "inf", "1e999", "1_0", "1.2.3")} == {None}
