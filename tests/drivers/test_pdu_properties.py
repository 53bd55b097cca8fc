"""Our PDUs, judged by smspdudecoder; and the reader, on anything at all."""

import io
from datetime import datetime

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from smspdudecoder.codecs import GSM
from smspdudecoder.fields import SMSDeliver, SMSSubmit

from ssb.drivers.pdu import Delivery, put_submit, submit_octets
from ssb_tools.radio.network import Sms, deliver_pdu, read_submit

NUMBERS = st.from_regex(r"\+[0-9]{3,19}|[0-9]{3,20}", fullmatch=True)
OUR_TEXTS = st.text("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ -.?", min_size=1, max_size=160)
GSM_TEXTS = st.text(GSM.ALPHABET.replace("\x1b", "") + "^{}\\[~]|€", max_size=40)
NOW = datetime(2007, 6, 4, 19, 21, 15)


def delivered(line):
    """The sender and text, or None if the reader refuses the line."""
    delivery = Delivery()
    delivery.read(bytearray(line.encode("latin-1") + b"\0"))
    if not delivery.sound:
        return None
    return tuple(bytes(part).rstrip(b"\0").decode("latin-1") for part in (delivery.sender, delivery.text))


def written(address):
    return "+" * (address["toa"]["ton"] == "international") + address["number"]


@pytest.mark.req("DR.0123")
@given(NUMBERS, OUR_TEXTS)
@example("+390000000001", "A" * 46)
@example("2" * 20, "Z" * 160)
@example("+391", "7" * 107)
@example("+3912", " " * 150)
def test_smspdudecoder_and_the_network_read_back_the_number_and_text(number, text):
    buffer, address = bytearray(320), bytearray(number.encode().ljust(21, b"\0"))
    pdu = buffer[: put_submit(buffer, address, bytearray(text.encode()), len(text))].decode()
    theirs = SMSSubmit.decode(io.StringIO(pdu))
    assert (written(theirs["recipient"]), theirs["user_data"]["data"]) == (number, text)
    assert theirs["user_data"]["header"] is None
    assert read_submit(bytes.fromhex(pdu), submit_octets(address, len(text))) == Sms(number, text)


@pytest.mark.req("DR.0135")
@given(NUMBERS, GSM_TEXTS | st.text(st.characters(min_codepoint=1, max_codepoint=0xD7FF), max_size=40))
@example("+391", GSM.ALPHABET[:27])
@example("+391", GSM.ALPHABET[28:57])
@example("+391", GSM.ALPHABET[57:86])
@example("+391", GSM.ALPHABET[86:115])
@example("+391", GSM.ALPHABET[115:] + "^{}\\[~]|€\f")
@example("+391", "{" * 29)
@example("+391", "00000{")
@example("+391", "ê" * 30)
def test_a_delivery_reads_as_smspdudecoder_reads_it(number, text):
    pdu = deliver_pdu(Sms(number, text), NOW).hex().upper()
    theirs = SMSDeliver.decode(io.StringIO(pdu))
    assert written(theirs["sender"]) == number
    # After an escape, smspdudecoder reads seven spare bits as one more character.
    assert theirs["user_data"]["data"] in (text, text + "@")
    assert delivered(pdu) == (
        (number, text.encode("latin-1", "replace").decode("latin-1")) if len(text) <= 29 else None
    )


def pdu(first="04", sender="039193F1", coding="00", data="02CF25"):
    return f"00{first}{sender}00{coding}70604091125100{data}"


@pytest.mark.parametrize(
    ("line", "text"),
    [
        (pdu(), "OK"),
        (pdu(coding="F1"), "OK"),
        (pdu(coding="C0"), "OK"),
        (pdu(coding="04", data="034F004B"), "O?K"),
        (pdu(coding="F5", data="024F4B"), "OK"),
        (pdu(coding="E0", data="04004F0000"), "O?"),
        (pdu(data="029B20"), "A"),  # an escape that the extension table lacks
        (pdu(first="44"), None),  # has a header
        (pdu(first="06"), None),  # a status report
        (pdu(sender="04D0CF25"), None),  # from a name
        (pdu(sender="1491" + "11" * 10), None),
        (pdu(coding="20"), None),  # compressed
        (pdu(coding="0C"), None),
        (pdu(coding="80"), None),
        (pdu()[:-2], None),
        (pdu() + "FF" * 150, "OK"),
        (pdu() + "FF00", None),
        (pdu() + "00", None),
        (pdu() + "0", None),
        (pdu()[:12], None),
        ("FF" * 181, None),
        ("FF", None),
        *[(pdu()[:-1] + character, None) for character in "/:@G`g"],
    ],
)
def test_codings_and_refusals(line, text):
    assert delivered(line) == (text and ("+391", text))


@given(st.binary(max_size=200), st.integers(0, 30), st.booleans())
def test_no_pdu_upsets_the_reader_or_the_network(noise, at, whole):
    good = bytes.fromhex(pdu())
    damaged = good[:at] + noise + (good[at + len(noise) :] if whole else b"")
    result = delivered(damaged.hex())
    assert result is None or (len(result[0]) <= 20 and len(result[1]) <= 29 and "\0" not in result[1])
    try:
        sms = read_submit(b"\0\1" + damaged, len(damaged) + 1)
    except ValueError:
        return
    assert len(sms.text) <= 160
