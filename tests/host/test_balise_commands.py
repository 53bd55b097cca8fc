"""`ssb balise`, as a user runs it."""

import json

import pytest
from typer.testing import CliRunner

from ssb_tools.balise import files
from ssb_tools.balise.bits import to_hex
from ssb_tools.cli.app import app
from ssb_tools.errors import UserError
from tests.airgap.balise_rig import cd_telegram, flip, invert, noise, repeat
from tests.airgap.test_ssc import FIELD_BITS, VALUES, telegram

SSC = to_hex(telegram(int(FIELD_BITS, 2).to_bytes(12)))
PAIRS = [SSC[at : at + 2] for at in range(0, len(SSC), 2)]


def run(words, stdin=None):
    return CliRunner().invoke(app, ["balise", *words.split()], input=stdin, catch_exceptions=False)


def decode(kind, stdin, options=""):
    return [
        json.loads(line)
        for line in run(f"decode --kind {kind} --json {options} -", stdin).stdout.splitlines()
    ]


def test_the_installed_command_reports_each_line_and_exits_1_on_a_refusal(ssb):
    result = ssb("balise", "decode", "--kind", "ssc", "--json", "-", stdin=f"# title\n{SSC}\n\n{SSC[:-1]}0\n")
    assert result.returncode == 1
    assert result.records[0] == {"line": 2, "ok": True, "fields": VALUES, "id": 0xEE11, "bits": 152, "scr": 0}
    assert (result.records[1]["line"], result.records[1]["ok"]) == (4, False)
    assert "CRC is wrong" in result.records[1]["reason"]


def test_a_missing_file_exits_2(ssb, tmp_path):
    result = ssb("balise", "decode", "--kind", "ask", tmp_path / "none.txt")
    assert (result.returncode, "none.txt" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "data",
    [
        SSC.lower().encode(),
        f"0x{SSC}\r\n\r\n".encode("utf-8-sig"),
        f"  {' '.join(PAIRS)}  # perché\r".encode("cp1252"),
        f"{':'.join(PAIRS)} // note\r\n".encode("utf-16"),
        ", ".join(f"0X{pair}" for pair in PAIRS).encode(),
        "\u00a0".join(PAIRS).encode(),
        f'"{SSC}";\n; a comment\n'.encode(),
        (SSC[11:] + SSC[:11]).encode(),
    ],
)
def test_hex_as_people_paste_it(data):
    assert [record["fields"] for record in decode("ssc", data)] == [VALUES]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"E25D\nE2 5G", "standard input, line 2, column 5: 'G' is not a hex digit"),
        (b"0xE2, 0x5, 0x78", "line 1, column 7: 0x5 among bytes"),
        (b"# nothing\n", "no line holds hex"),
        (b"\xe2\x5d\x00", "a binary file"),
        (b"A0" * 51, "line 1: more than 100 hex digits"),
        (b"00\n" * 400_000, "larger than 1 MiB"),
    ],
    ids=range(6),
)
def test_an_unreadable_file_is_refused_with_its_place(data, message, monkeypatch):
    monkeypatch.setattr(files, "MOST_LINE_DIGITS", 100)
    monkeypatch.setattr("ssb_tools.text.MOST_BYTES", 1 << 20)
    with pytest.raises(UserError, match=message):
        decode("ssc", data)


def test_long_lines_lose_no_telegram():
    for size in range(8000, 8200, 24):
        assert decode("ssc", to_hex("0" * size) + SSC)[0]["ok"]
        assert decode("ask", to_hex(noise(size) + repeat(cd_telegram("ask"), 319) + noise(9000)))[0]["ok"]
    assert "earlier" not in decode("eurobalise", to_hex(cd_telegram("long") * 500))[0]


def test_a_eurobalise_shows_its_header_and_packets():
    hex_text = run(
        "encode --kind eurobalise --format short nid_c=256 NID_BG=0x123 m_contatore=111 nid_pi=17"
    ).stdout
    (record,) = decode("eurobalise", hex_text)
    assert (len(hex_text.strip()), len(record["user_hex"]), record["format"], record["inverted"]) == (
        86,
        54,
        "short",
        False,
    )
    assert (record["fields"]["nid_c"], record["fields"]["nid_bg"]) == (256, 0x123)
    assert record["packets"] == [{"nid_packet": 44, "at_bit": 50}, {"nid_packet": 255, "at_bit": 154}]
    assert record["cd"] == {"m_contatore": 111, "nid_pi": 17, "distance_m": 0, "q_dir": 2}
    assert run("check -", hex_text).exit_code == 0


def test_a_change_of_telegram_shows_both():
    line = to_hex(cd_telegram("short") * 2 + invert(cd_telegram("long", 18) * 2))
    (record,) = decode("eurobalise", line)
    assert (record["earlier"][0]["cd"]["nid_pi"], record["cd"]["nid_pi"], record["inverted"]) == (
        17,
        18,
        True,
    )
    assert "changed to: long Eurobalise telegram, inverted" in run("decode --kind eurobalise -", line).stdout


@pytest.mark.parametrize(("kind", "user"), [("ask", "CD" * 20 + "A8"), ("eurobalise", "5A" * 103 + "FC")])
def test_user_data_comes_back(kind, user):
    (record,) = decode(kind, run(f"encode --kind {kind} --user-hex {user}").stdout)
    assert (record["user_hex"], "malformed" in record) == (user, True)


def test_fields_are_shown_by_name_in_units():
    hex_text = run(
        "encode --kind ssc --format long --scr 2 tip=Avviso aspect=giallo dir=reverse dect_m=1200"
    ).stdout
    shown = " ".join(run("decode --kind ssc -", hex_text).stdout.split())
    assert "312 bits, SCR 10 aspect 2 (G) dect_m 1200 m ddev_m 0 m tip 1 (avviso)" in shown


@pytest.mark.req("TLG-2.3.3")
@pytest.mark.parametrize(("identity", "battery"), [("0x8000", "charged"), ("0x7FFF", "flat")])
def test_a_tag_shows_its_direction_and_battery(identity, battery):
    shown = run("decode --kind ssc -", run(f"encode --kind ssc tip=tag dir=1 id={identity}").stdout).stdout
    assert " ".join(shown.split()).endswith(f"tip 0 (tag) dir 1 (reverse) battery {battery} id {identity}")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("ssc dect_m=1205", "dect_m must be a multiple of 10 from 0 to 5110, not 1205"),
        ("ssc vlin_kmh=160", "vlin_kmh must be a multiple of 5 from 0 to 155"),
        ("ssc nid_pi=-1", "nid_pi must be a whole number from 0 to 1023"),
        ("ssc vdev_kmh=50", "vdev_kmh must be 0, 30, 60 or 100"),
        ("ssc dect_m=12.5", "dect_m must be a whole number"),
        ("ssc dect=10", "did you mean dect_m"),
        ("ssc aspect=blue", "aspect: 'blue' is not an aspect"),
        ("ssc fr=1 FR=2", "fr is given twice"),
        ("ssc id=1 nid_pi=2", "nid_pi is 2, but id 1 says 1"),
        ("ssc fr", "name=value"),
        ("ssc", "either fields"),
        ("ssc fr=1 --scr 4", "scr must be from 0 to 3"),
        ("ask nid_pi=1024", "nid_pi must be from 0 to 1023"),
        ("ask q_dir=3", "q_dir must be"),
        ("ask nid_pi=1 --scr 1", "--scr is for SSC"),
        ("ask nid_pi=1 --format long", "--format is not for ASK"),
        ("ask nid_pi=1 --set ask_f_polynomial=0x101", "primitive"),
        ("ask --user-hex " + "F" * 42, "its last 3 must be 0"),
        ("eurobalise --user-hex FFFF", "has 4 digits; it needs 54 .210 bits. or 208"),
        ("eurobalise nid_bg=16384", "nid_bg must be from 0 to 16383"),
    ],
)
def test_a_value_that_does_not_fit_is_refused_by_name(words, message):
    with pytest.raises(UserError, match=message):
        run(f"encode --kind {words}")


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        ("ssc tip=avviso aspect=G", "(Variabili_Out_Of_Range): nid_pi is 0"),
        ("ssc tip=14 nid_pi=1", "(Variabili_Out_Of_Range): tip 14 has no meaning"),
        ("ssc nid_pi=1", "a TAG whose battery is flat"),
        ("eurobalise q_updown=0 nid_pi=1", "would ignore this telegram's packets"),
        ("eurobalise --user-hex " + "A0" * 26 + "00", "Pacchetto non valido"),
        ("ask --user-hex CD" + "0" * 40, "the CD packet fails its own check"),
        ("ssc tip=avviso nid_pi=1", ""),
        ("ssc tip=tag", ""),
        ("eurobalise nid_pi=1", ""),
    ],
)
def test_the_encoder_warns_of_what_the_unit_would_refuse(words, warning):
    result = run(f"encode --kind {words}")
    assert (result.exit_code, warning in result.stderr, bool(result.stderr)) == (0, True, bool(warning))
    assert decode(words.split()[0], result.stdout)[0]["ok"]


@pytest.mark.req("TLG-2.3.3")
@pytest.mark.parametrize(
    ("fields", "identity"),
    [
        ("", 0x8000),
        ("nid_pi=5", 0x8005),
        ("battery=flat", 0),
        ("version=1", 0x4000),
        ("id=5 battery=charged", 0x8005),
    ],
)
def test_a_tags_battery_is_charged_unless_told_otherwise(fields, identity):
    assert decode("ssc", run(f"encode --kind ssc tip=tag {fields}").stdout)[0]["id"] == identity


def test_a_file_of_user_data_is_encoded_in_one_call():
    users = [to_hex(noise(size, size)) for size in (830, 210, 830)]
    printed = run("encode --kind eurobalise --user-file - --notation base64", "\n".join(users)).stdout
    assert [record["user_hex"] for record in decode("eurobalise", printed)] == users
    with pytest.raises(UserError, match="standard input, line 2 has 4 digits; it needs 54"):
        run("encode --kind eurobalise --user-file -", f"{users[0]}\nFFFF")


def test_check_names_the_broken_condition():
    result = run("check --json -", to_hex(flip(cd_telegram("long"), 1022)) + "\nFFFF")
    first, second = map(json.loads, result.stdout.splitlines())
    assert (result.exit_code, first["broken"][0], second["broken"]) == (1, "parity", ["length"])


@pytest.mark.req("TLG-2.4")
def test_the_crc_convention_is_found_from_one_capture():
    options = "--set ssc_crc_init=0 --set ssc_crc_reflect_in=true"
    capture = "F3" + run(f"encode --kind ssc nid_pi=5 {options}").stdout
    assert (decode("ssc", capture)[0]["ok"], decode("ssc", capture, options)[0]["ok"]) == (False, True)
    assert run("find-crc -", capture).stdout.splitlines() == [
        "# reads 1 of 1 lines",
        "ssc_crc_init = 0x00000000",
        "ssc_crc_xor_out = 0xFFFFFFFF",
        "ssc_crc_reflect_in = true",
        "ssc_crc_reflect_out = false",
        "ssc_crc_low_byte_first = false",
    ]
    assert run("find-crc -", SSC[:-1] + "0").exit_code == 1
