"""Telegrams in the forms that their tools write."""

import base64
import textwrap

import pytest

from ssb_tools.balise import scmt
from ssb_tools.balise.bits import from_hex, to_bytes, to_hex
from ssb_tools.errors import UserError
from tests.airgap.balise_rig import cd_telegram, flip, noise
from tests.airgap.test_ssc import VALUES
from tests.host.test_balise_commands import SSC, decode, run

CD = {"m_contatore": 111, "nid_pi": 17, "distance_m": 50, "q_dir": 2}
USERS = {
    "long": scmt.user_bits("eurobalise", CD),
    "short": scmt.user_bits("eurobalise", CD, long=False),
    "ask": scmt.user_bits("ask", CD),
}
USER, LONG = to_hex(USERS["long"]), to_hex(cd_telegram("long"))


def in_base64(bits):
    return base64.b64encode(to_bytes(bits)).decode()


NOTATIONS = {
    "base64": in_base64,
    "base64, quoted, with no padding": lambda bits: f'"{in_base64(bits).rstrip("=")}"',
    "base64 for URLs": lambda bits: base64.urlsafe_b64encode(to_bytes(bits)).decode(),
    "base64 and a comment": lambda bits: f"{in_base64(bits)} // laid at km 12",
    "binary": str,
    "binary in bytes": lambda bits: " ".join(textwrap.wrap(bits, 8)),
    "binary with 0b": lambda bits: f"0b{bits}",
    "binary with commas": ",".join,
    "hex and a comment": lambda bits: f"{to_hex(bits)}//km12",
}


@pytest.mark.parametrize("written", NOTATIONS.values(), ids=NOTATIONS)
def test_telegrams_and_user_data_in_each_notation(written):
    assert decode("ssc", written(from_hex(SSC)))[0]["fields"] == VALUES
    for form, user in USERS.items():
        kind = "ask" if form == "ask" else "eurobalise"
        shaped, alone = decode(kind, f"{written(cd_telegram(form))}\n{written(user)}", "--runtime cpython")
        assert (shaped["cd"], alone["cd"], alone["user_hex"]) == (CD, CD, to_hex(user))
        assert ("user_data_alone" in shaped, alone["user_data_alone"]) == (False, True)


@pytest.mark.parametrize(
    "user", ["0" * 210, "1" * 210, "0" * 830, "1" * 830, ("00000001" * 104)[:830]], ids=range(5)
)
def test_user_data_that_looks_like_another_notation_or_a_comment(user):
    records = decode("eurobalise", f"{to_hex(user)}\n{in_base64(user)}\n{user}")
    assert [record["user_hex"] for record in records] == [to_hex(user)] * 3


def test_a_capture_that_is_as_long_as_user_data_is_not_taken_for_it_unless_the_user_says_so():
    for kind, line in (("eurobalise", to_hex(cd_telegram("long")[7:837])), ("ssc", SSC[6:30])):
        assert "add --user-data" in decode(kind, line)[0]["reason"]
        assert decode(kind, line, "--user-data")[0]["user_data_alone"]
    assert decode("ssc", SSC[6:30], "--user-data")[0]["fields"] == VALUES
    assert not decode("ssc", SSC, "--user-data")[0]["ok"]


@pytest.mark.parametrize(
    "text",
    [
        f"deshaped;shaped;errorcode\n{USER};{in_base64(cd_telegram('long'))};0\n",
        f"# a comment;\n;\n{USER};{LONG};\n",
        f"{LONG},{USER}",
        f";{LONG}",
        f"shaped_hex\n{LONG}",
        f"{'/' * 40}\n//BalisesOfTheLine\n//{LONG}\n{LONG}",
        f'sep=,\nBalises of the line,,\n,,\nname,user_hex,shaped_hex\n"Tufo, km 12",{USER},{LONG}\n',
        f"nid_bg\ttelegram\n291\t{LONG}\n",
    ],
    ids=range(8),
)
def test_a_table_with_a_telegram_in_each_row(text):
    assert [record["cd"] for record in decode("eurobalise", text)] == [CD]
    assert run("check -", text).exit_code == 0


def test_user_data_that_the_telegram_beside_it_does_not_carry_is_an_error():
    row = f"{to_hex(flip(USERS['long'], 400))};{LONG}"
    assert (
        decode("eurobalise", row)[0]["reason"] == f"the telegram carries {USER}, not the user data beside it"
    )
    assert "user data: the telegram carries" in run("check -", row).stdout


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (f"{LONG[:99]}O{LONG[100:]}", "line 1, column 100: 'O'"),
        (f"{LONG[:99]}O{LONG[100:]}\n{LONG}", "line 1, column 100: 'O'"),
        (f"{USER};{LONG[:99]}O{LONG[100:]}", "line 1, column 309: 'O'"),
        (f"{LONG}\nnot a telegram", "line 2, column 1: 'n'"),
        (f"not a telegram\n{LONG}", "line 1, column 1: 'n'"),
    ],
    ids=range(5),
)
def test_a_typing_error_is_not_taken_for_base64_or_a_title(text, place):
    with pytest.raises(UserError, match=place):
        decode("eurobalise", text)


@pytest.mark.parametrize(
    ("kind", "text", "width"),
    [("ssc", SSC, 32), ("ssc", from_hex(SSC), 64), ("eurobalise", in_base64(cd_telegram("long")), 76)],
    ids=range(3),
)
def test_wrapped_lines_are_named_as_the_cause_and_the_advice_works(kind, text, width):
    lines = [text[at : at + width] for at in range(0, len(text), width)]
    reasons = {record["reason"] for record in decode(kind, "\n".join(lines))}
    assert reasons == {f"lines 1 to {len(lines)} look like one telegram, wrapped; add --wrapped to join them"}
    records = decode(kind, "\n".join(lines * 2), "--wrapped")
    assert [(record["line"], record["ok"]) for record in records] == [(1, True), (len(lines) + 1, True)]


def test_a_cut_telegram_in_a_list_is_not_blamed_on_wrapping():
    whole, cut = decode("ssc", f"{SSC}\n{SSC[:-2]}")
    assert whole["ok"] and "wrapped" not in cut["reason"]


def test_lines_of_noise_are_not_blamed_on_wrapping():
    assert "no training" in decode("ssc", f"{to_hex(noise(128))}\n{to_hex(noise(64, 1))}")[0]["reason"]


@pytest.mark.req("V4.147")
def test_etcs_packets_are_named():
    header = USERS["long"][:50]
    user = (header + "".join(f"{nid:08b}10{30:013b}0000000" for nid in (5, 65, 99))).ljust(830, "1")
    names = ["Linking", "Temporary speed restriction", "Unknown", "End of information"]
    assert decode("eurobalise", user)[0]["packet_names"] == names
    assert "packet 65 Temporary speed" in " ".join(run("decode --kind eurobalise -", user).stdout.split())


def test_files_that_were_once_refused(shared):
    def records(kind, name, options=""):
        return decode(kind, (shared / "cases/files" / name).read_bytes(), options)

    for name in ("telegram_base64.txt", "telegram_user_data.txt"):
        (record,) = records("eurobalise", name)
        assert (record["fields"]["nid_c"], "cd" in record) == (256, True)
    (binary,) = records("ssc", "telegram_ssc_binary.txt")
    assert "wrapped" in records("ssc", "telegram_ssc_wrapped.txt")[0]["reason"]
    assert records("ssc", "telegram_ssc_wrapped.txt", "--wrapped")[0]["fields"] == binary["fields"]
