"""Line tables as people save them, and mistakes in them."""

import csv
import io
import re

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssb_tools.bench import scenario
from ssb_tools.errors import UserError

CLEAN = """kind,name,at_m,dir,tip,aspect,kmh,permille,length_m,dwell_s,dect_m
speed,,0,,,,75,,,,
gradient,,0,,,,,-4.5,,,
pi,Città avviso,10750,normal,avviso,auto,,,,,
stop,Città,12249,,,,,,,45,
pi,Città protezione,11850,normal,protezione,R,,,,,1200
slowdown,,14000,,,,40,,300,,
"""
ITALIAN = CLEAN.replace(",", ";").replace(".", ",")


def places(form, text=CLEAN):
    for metres in (10750, 11850, 12249, 14000):
        text = text.replace(str(metres), form.format(*divmod(metres, 1000)))
    return text


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for text in sheets:
        sheet = book.create_sheet()
        for row in csv.reader(io.StringIO(text)):
            sheet.append([float(c) if c.strip("-").replace(".", "").isdigit() else c or None for c in row])
    book.save(data := io.BytesIO())
    return data.getvalue()


def load(tmp_path, data, name="line.csv", **options):
    (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return scenario.load(tmp_path / name, **options)


def test_the_rows_are_read(tmp_path):
    line = load(tmp_path, CLEAN)
    assert [(p.name, p.at_m, p.tip, p.aspect) for p in line.pi] == [
        ("Città avviso", 10750, 1, "auto"),
        ("Città protezione", 11850, 2, 1),
    ]
    assert (line.speed[0].kmh, line.gradient[0].permille, line.stop[0].dwell_s) == (75, -4.5, 45)
    assert (line.slowdown[0].at_m, line.slowdown[0].kmh, line.slowdown[0].length_m) == (14000, 40, 300)
    assert scenario.table_warnings(line) == []


FORMS = {
    "semicolons and decimal commas": ITALIAN,
    "tabs in UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows-1252 with CRLF": ITALIAN.replace("\n", "\r\n").encode("cp1252"),
    "a byte-order mark and sep=": ("sep=;\n" + ITALIAN).encode("utf-8-sig"),
    "title rows": 'Linea "A; B, rev. 3\n;;;\nname;Città\n' + ITALIAN,
    "empty rows and comments": CLEAN.replace("\n", "\n\n,,,\n# a, b\n"),
    "the titles again, and their units": CLEAN.replace("\n", "\n,,m,,,,km/h,‰,m,s,[m]\n", 1)
    + CLEAN.split()[0],
    "capitals": re.sub(r"(?<![^,\n])[a-z_]+\b", lambda word: word[0].upper(), CLEAN),
    "spaces": CLEAN.replace(",", " ,\u00a0"),
    "titles in words": CLEAN.replace("at_m", "At (m)").replace("kmh", "km/h").replace("dect_m", "DECT"),
    "12+249": places("{}+{:03}"),
    "km 12+249 in a km column": places("km {}+{:03}").replace("at_m", "km"),
    "km": places("{}.{:03}").replace("at_m", "km"),
    "km with a decimal comma": places("{},{:03}", ITALIAN).replace("at_m", "KM"),
    "thousands points": places("{}.{:03}", ITALIAN),
    "thousands spaces and units": places("{}\u202f{:03} m")
    .replace(",75,", ",75 km/h,")
    .replace("-4.5", "−4.5‰"),
    "accents as macOS stores them": CLEAN.replace("à", "a\u0300"),
    "a column of notes": CLEAN.replace("\n", ",notes\n"),
    "a workbook": workbook("Read me first", "A title\n\n" + CLEAN),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_one(tmp_path, form):
    line = load(tmp_path, FORMS[form], "line.xlsx" if form == "a workbook" else "line.csv")
    assert line.model_dump() == load(tmp_path, CLEAN).model_dump()
    assert scenario.table_warnings(line) == []


def test_with_no_kind_each_row_is_a_point_and_any_file_name_will_do(tmp_path):
    line = load(tmp_path, "km;tip\n1,2;avviso\n2,25;protezione\n", "line.txt")
    assert [(point.at_m, point.dect_m) for point in line.pi] == [(1200, 1050), (2250, 0)]


def test_a_cell_that_is_merged_down_holds_for_each_of_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["at_m", "tip", "dir"], [300, "tag", "reverse"], [200, "tag"], [100, "tag"]):
        book.active.append(row)
    book.active.merge_cells("C2:C3")
    book.save(data := io.BytesIO())
    assert [p.dir for p in load(tmp_path, data.getvalue(), "line.xlsx").pi] == [1, 1, 0]


def test_three_decimals_are_not_thousands_where_the_table_shows_its_decimal_point(tmp_path):
    assert [p.at_m for p in load(tmp_path, "at_m,tip\n400.000,tag\n1100.000,tag").pi] == [400, 1100]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("at_m;tip\n1.100;tag", "1.100 is read as 1100"),
        ("kind,at_m,tip,permille\npi,10.750,tag,\ngradient,0,,-4.5", "10.750 is read with three decimals"),
        ("kind,at_m,permille\ngradient,0,-0.012", "the line is read as level"),
        ("km,tip\n500,avviso\n1500,protezione", "if km holds metres"),
        ("at_m,tip,owner\n1,tag,RFI", "row 1, column C: owner is not a column"),
        ("name,at_m,tip\nTufo station\nA,1,tag", "row 2, 'Tufo station', lays nothing"),
    ],
)
def test_nothing_is_guessed_or_left_out_in_silence(tmp_path, text, warning):
    assert [warning in given for given in scenario.table_warnings(load(tmp_path, text))] == [True]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            "A title\n\n" + CLEAN.replace(",avviso", ",aviso"),
            r"row 6, column tip \(E\): .*did you mean avviso",
        ),
        (
            workbook("A title\n\n" + CLEAN.replace("10750", "far")),
            r"row 6, column at_m \(C\): 'far' is not a",
        ),
        (workbook(CLEAN.replace(",1200", ",=C6-C4")), r"row 6, column dect_m \(K\): its formula"),
        (workbook(CLEAN.replace(",1200", ",#REF!")), r"row 6, column dect_m \(K\): its formula gives #REF!"),
        (workbook(CLEAN, CLEAN), "each hold a line; choose one with --sheet"),
        (workbook(CLEAN)[:900], "damaged"),
        (CLEAN.replace("10750", "10+75"), "row 4, column at_m .*three digits"),
        (CLEAN.replace("dect_m", "dect_n"), "row 1, column K: unknown column dect_n; did you mean dect_m"),
        (CLEAN.replace("dwell_s", "KMH"), "row 1, column J: kmh is also column G"),
        (CLEAN.replace("at_m", "note"), "at_m or km"),
        (CLEAN.replace(",75,", ",,"), r"row 2, column kmh \(G\): is needed"),
        (CLEAN.replace(",75,,", ",75,3,"), "row 2, column permille .*a speed row takes no permille"),
        (CLEAN.replace("stop,", "stp,"), "row 5, column kind .*did you mean stop"),
        (CLEAN.replace(",1200", ",1200.5"), "row 6, column dect_m "),
        (CLEAN.replace(",1200", ",1205"), "row 6 of line.csv: dect_m must be a multiple of 10"),
        (CLEAN.replace("11850", "11850,5"), "row 6, column L: .*needs quotes"),
        (CLEAN.replace("Città avviso", '"Città avviso'), "row 4: a quote is opened"),
        (CLEAN + "speed,,0,,,,90", "row 8, column kmh .*row 2 gives 75"),
        ("km,at_m,tip\n1,1200,tag", "row 2, column km .*at_m is 1200"),
        ("a,b\n1,2", "no row has the titles"),
        (CLEAN.split()[0], "no rows"),
    ],
    ids=lambda value: "" if len(value) > 70 else value,
)
def test_a_mistake_is_named_by_row_and_column(tmp_path, data, message):
    with pytest.raises(UserError, match=rf"line\.csv: .*{message}"):
        load(tmp_path, data)


def test_a_sheet_can_be_chosen(tmp_path):
    book = workbook(CLEAN, CLEAN.replace(",75,", ",90,"))
    assert load(tmp_path, book, "line.xlsx", sheet="sheet1").speed[0].kmh == 90


def test_a_scenario_finds_its_table_beside_it_and_adds_to_its_own_rows(tmp_path):
    (tmp_path / "line.csv").write_text(CLEAN, "utf-8")
    text = '[line]\nfile = "line.csv"\n[[pi]]\nat_m = 11000\ntip = "protezione"\n[[stop]]\nat_m = 5'
    both = load(tmp_path, text, "a.toml")
    assert [(point.at_m, point.dect_m) for point in both.pi] == [(11000, 0), (10750, 250), (11850, 1200)]
    assert [stop.at_m for stop in both.stop] == [5, 12249]
    with pytest.raises(UserError, match="other.csv: No such file"):
        load(tmp_path, text.replace("line.csv", "other.csv"), "a.toml")


@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.text(',;"\n.+-e9 #\0é', max_size=4)), max_size=4))
def test_a_damaged_table_is_read_or_refused(tmp_path_factory, edits):
    text = CLEAN
    for at, new in edits:
        text = text[:at] + new + text[at + 1 :]
    try:
        assert load(tmp_path_factory.mktemp("table"), text).table
    except UserError as error:
        assert "line.csv" in str(error)
