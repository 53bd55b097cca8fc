"""Instruments' tables. Each must give the ADC the samples that it was made from, or say what is wrong."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ssb_tools
from ssb_tools.errors import UserError
from ssb_tools.rsc.recording import Recording

TIMES = np.arange(7200) / 2000
COUNTS_AN_AMPERE = 2048 / 40
NO_UNIT = "so 1 was read as 1 A"


def current(t):
    """Code 180 at 5 A. It is switched as the carrier crosses zero, so that it has no step."""
    return 5 * 2**0.5 * np.sin(2 * np.pi * 50 * t) * (np.floor(t * 100 + 1e-6) / 100 * 3 % 1 < 0.5)


def table(head, form, scale=1, comma=False, times=TIMES):
    rows = "".join(
        form.format(n=n, t=t - 2, ms=1000 * t, a=a, b=-a, x=np.cos(n)) + "\n"
        for n, (t, a) in enumerate(zip(times, scale * current(times), strict=True))
    )
    return head + (rows.translate({44: 46, 46: 44}) if comma else rows)


def beside(settings, text):
    """Tektronix's older layout, with the settings in the first three columns."""
    for setting in settings:
        text = ("\n" + text).replace("\n,,,", f"\n{setting},", 1)[1:]
    return text


def with_line(text, number, new):
    lines = text.splitlines()
    return "\n".join([*lines[: number - 1], new, *lines[number:]])


@pytest.fixture
def read(tmp_path):
    """The track current at the ADC, as a multiple of the one that was sent; and the warnings."""

    def read(text, name="a.csv", **options):
        if text is not None:
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        source = Recording(tmp_path / name, **options)
        left, right = np.frombuffer(b"".join(source.adc_chunks()), "<u2").reshape(-1, 2).T.astype(float)
        heard, sent = (left - right) / 2 / COUNTS_AN_AMPERE, current(np.arange(len(left)) / 1000)
        gain = heard @ sent / (sent @ sent)
        assert source.seconds == pytest.approx(3.6, abs=0.01)
        assert np.std(heard - gain * sent) < 0.05 * np.std(heard)
        return pytest.approx(gain, rel=0.015), " ".join(source.warnings())

    return read


PLAIN = table("Time (s),Current (A)\n", "{t:.4f},{a:.3f}")
LVM = "LabVIEW Measurement\t\nWriter_Version\t2\n***End_of_Header***\t\n\t\n"
LVM_SEGMENT = "Channels\t1\t\nSamples\t3600\t\nTime\t10:45:47.035\t\nY_Unit_Label\tAmps\t\nX0\t0.0E+0\t\n"
LVM_SEGMENT += "Delta_X\t0.000500\t\n***End_of_Header***\t\t\nX_Value\tloop\tComment\n"
TEK = ["Record Length,7200,Points", "Sample Interval,5e-4,s", "Source,CH1,", "Vertical Units,A,", "Yzero,0,"]
FORMS = {
    "plain": PLAIN,
    "title rows": "Model,DSO 1\nDate,2024-01-02\nPoints,8000\n\n" + PLAIN,
    "comments": "# rig 2; mA range\n# t,i_A\n"
    + with_line(PLAIN, 1, "").replace("\n-1.0000", "\n# mark\n-1.0000"),
    "semicolons and decimal commas": table("Tempo (s);Corrente (A)\n", "{t:.4f};{a:.3f}", comma=True),
    "quoted decimal commas": table('"t","i (A)"\n', '"{t:.4f}"."{a:.3f}"', comma=True),
    "quoted thousands": table("t,i (µA)\n", '{t:.4f},"{a:,.1f}"', 1e6),
    "spaces": table("Time (s) Current (A)\n", "  {t:.4f}   {a:.3f}"),
    "milliamperes": table("Time [ms],i_mA\n", "{ms:.1f},{a:.0f}", 1000),
    "units in the cells": table("Time,CH1\n", "{ms:.1f} ms,{a:.0f}mA", 1000),
    "time last, after a count": table("n,Current (A),Time (s)\n", "{n},{a:.3f},{t:.4f}"),
    "a column of words": table("t,i (A),state\n", "{t:.4f},{a:.3f},ok"),
    "two captors": table("Time (s),Left (A),Right (A)\n", "{t:.4f},{a:.3f},{b:.3f}"),
    "CRLF and empty rows": PLAIN.replace("\n", "\r\n,\r\n"),
    "a byte-order mark": "\ufeff" + PLAIN,
    "UTF-16": table("Unità;à\nTempo (µs);Corrente (A)\n", "{ms:.1f}e3;{a:.3f}").encode("utf-16"),
    "Windows-1252": table("Tempo (µs);Corrente (A)\n", "{ms:.1f}e3;{a:.3f}").encode("cp1252"),
    "times to the millisecond": table("Time (s),Current (A)\n", "{t:.3f},{a:.3f}"),
    "times to a tenth of a second": table("Time (s),Current (A)\n", "{t:.1f},{a:.3f}"),
    "times to three figures": table("x-axis,1\nsecond,Ampere\n", "{t:.2E},{a:.2E}"),
    "Tektronix TDS": beside(TEK, table("", ",,,{t:.6e},{a:.3f},")),
    "Tektronix MSO": table("Model,MSO54\nVertical Units,A\nLabel,\n,\nTIME,CH1\n", "{t:.4e},{a:.4f}"),
    "Keysight InfiniiVision": table("x-axis,1\nsecond,Ampere\n", "{t:+.6E},{a:+.4E}"),
    "Keysight Infiniium": table("Points:,7200\nXInc:,5.0E-04\nYUnits:,Ampere\nData:\n", ",{a:.4E}"),
    "Rigol DS": table("X,CH1,Start,Increment,\nSequence,Amp,-2.0e+00,5.0e-04,\n", "{n},{a:.3e},"),
    "Rigol DHO, screen": table("Time(s),CH1A\n", "{t:.4e},{a:.3e}"),
    "Rigol DHO, memory": table("CH1(A),t0 = -2s, tInc = 0.0005s,\n", "{a:.3e},,"),
    "Siglent": table(
        "Sample Interval,CH1:5E-04\nVertical Units,CH1:A,\nSource,CH1\nSecond,Volt\n",
        "{t:.6f},{a:.3f}",
    ),
    "Siglent, with no times": table("Sample Rate,2.00kSa/s\nVertical Units,A,\nValue\n", "{a:.3f}"),
    "PicoScope": table("Time\tChannel A\n(ms)\t(mA)\n\n", "{ms:.8f}\t{a:.4f}", 1000),
    "PicoScope in Italian": table(
        "Tempo;Canale A;Canale B\n(ms);(A);(A)\n\n", "{ms:.2f};{a:.4f};{b:.4f}", comma=True
    ),
    "LabVIEW, no times": table(LVM + LVM_SEGMENT, "\t{a:.6f}"),
    "LabVIEW, decimal commas": table(LVM + LVM_SEGMENT.replace(".", ","), "\t{a:.6f}", comma=True),
    "LabVIEW, a header for each segment": table(LVM + LVM_SEGMENT, "{t:.6f}\t{a:.6f}").replace(
        "\n-0.200000", f"\n\t\n{LVM_SEGMENT}-0.200000"
    ),
    "LabVIEW, times for each channel": table(
        LVM + "Y_Unit_Label\tAmps\t\tAmps\t\n***End_of_Header***\nX_Value\tLeft\tX_Value\tRight\tComment\n",
        "{t:.6f}\t{a:.3f}\t{t:.6f}\t{b:.3f}",
    ),
    "LTspice, two steps": table("time\tI(R1)\n", "{t:.4f}\t{a:.6e}", times=np.r_[0:1.8:2e-4, 1.8:3.6:6e-4]),
    "LTspice, any step": table(
        "time\tIx(U1:A)\n",
        "{t:.15e}\t{a:.6e}",
        times=np.unique(np.r_[0, np.random.default_rng(0).uniform(0, 3.6, 12_000), 3.6]),
    ).encode("utf-16-le"),
}
FORMS["times of day"] = "Timestamp,i (A)\n" + "".join(
    f"2025-03-04 10:15:{t:07.4f},{current(t):.3f}\n" for t in TIMES
)


@pytest.mark.parametrize("form", FORMS)
def test_each_instruments_table_gives_its_current_and_no_warning(read, form):
    assert read(FORMS[form]) == (1, "")


def test_a_workbook(read, tmp_path):
    book = openpyxl.Workbook()
    for row in [["Prova 3"], [], ["Tempo (s)", "Corrente (A)"], *zip(TIMES, current(TIMES), strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read(None, "a.xlsx") == (1, "")


@pytest.mark.parametrize("head", ["Corrente (A)\r\n", "Corrente, in A\n"])
def test_one_column_with_decimal_commas(read, head):
    assert read(table(head, "{a:.3f}", comma=True), rate_hz=2000) == (1, "")


def test_two_columns_of_whole_numbers_are_not_one_with_a_decimal_comma(read):
    text = "".join(f"{n},{2048 + 100 * current(t):.0f}\n" for n, t in enumerate(TIMES))
    assert read(text, rate_hz=2000, full_scale_a=0.01) == (1, "")


@pytest.mark.parametrize(
    ("text", "options", "gain", "warning"),
    [
        (table("t,CH1\n", "{t:.4f},{a:.4f}", 0.1), {}, 0.1, NO_UNIT),
        (table("t,CH1\n", "{t:.4f},{a:.4f}", 0.1), {"full_scale_a": 10}, 1, ""),
        (table("Time,A\n", "{t:.4f},{a:.4f}", 0.1), {"full_scale_a": 10}, 1, ""),
        (table("t,Captore A\n", "{t:.4f},{a:.4f}", 0.1), {"full_scale_a": 10}, 1, ""),
        (table("t,Captore (A),Captore (B)\n", "{t:.4f},{a:.4f},{b:.4f}", 0.1), {"full_scale_a": 10}, 1, ""),
        (table("t,Captore S,Captore D\n", "{t:.4f},{a:.4f},{b:.4f}", 0.1), {"full_scale_a": 10}, 1, ""),
        (table("t,x\n", "{t:.4f},{a:.4f}", 0.1), {"full_scale_a": 10}, 1, ""),
        (table("time\tV(a)\n", "{t:.4f}\t{a:.4f}", 0.1), {"full_scale_a": 10}, 1, ""),
        (table("t,CH1 (mV)\n", "{t:.4f},{a:.1f}", 100), {"full_scale_a": 10}, 1, ""),
        (table("t,CH1 (V)\n", "{t:.4f},{a:.4f}", 0.1), {}, 0.1, "1 V was read as 1 A"),
        (
            table("Vertical Units,A\nTIME,CH1\n", "{t:.4f},{a:.4f}", 0.1),
            {},
            0.1,
            "too low to be a code: 0.50 A",
        ),
        (PLAIN, {"full_scale_a": 10}, 1, "it is in amperes, so --full-scale is not used"),
        (table("t;i (mA)\n", "{t:.4f};{a:,.0f}", 1000, True), {}, 1, "'1.106' was read as 1106"),
        (table("i (mA)\n", "{a:,.0f}", 500, True), {"rate_hz": 2000}, 0.5, "'1.093' was read as 1093"),
        (PLAIN + "End of data\n", {}, 1, "line 7202: expected 2 numbers, but found 'End of data'"),
        (with_line(PLAIN, 501, "-1.7505,"), {}, 1, "line 501: empty cells were filled"),
        (
            table("t,i (mA)\n#DIV/0!,0.0\n", "{t:.4f},{a:.1f}", 1000),
            {},
            1,
            "a row above the samples was skipped",
        ),
        (table("i (mA)\n#DIV/0!\n", "{a:.1f}", 1000), {"rate_hz": 2000}, 1, ""),
        (table("t,i (mA)\ns,-\n", "{t:.4f},{a:.1f}", 1000), {}, 1, ""),
        ("Sample Interval,1e-6\n" + PLAIN, {}, 1, "its header gives 1e-06 s between samples"),
        (table("t,i (A)\n", "{n}e-3,{a:.3f}"), {"rate_hz": 2000}, 1, "its own rate, which is 1000 Hz"),
    ],
    ids=range(21),
)
def test_nothing_is_assumed_in_silence_and_no_scale_is_guessed_upwards(read, text, options, gain, warning):
    found, warnings = read(text, **options)
    assert found == gain
    assert warning in warnings if warning else not warnings


def test_full_scale_is_not_advised_where_it_would_not_be_used(read):
    assert "--full-scale" not in read(table("t,i (A)\n", "{t:.4f},{a:.4f}", 0.1))[1]


@pytest.mark.parametrize("mark", ["∞", "Infinity", "inf", "9.9E+37", "1.#INF", "OL", "overload"])
def test_an_over_range_cell_is_clipping_and_drops_no_channel(read, mark):
    def cell(amps):
        return f"{amps:.3f}" if abs(amps) < 7 else "-" * int(amps < 0 and mark[0] not in "Oo") + mark

    text = "Time,Channel A,Channel B\n(s),(A),(A)\n" + "".join(
        f"{t},{cell(current(t))},{t % 0.3:.3f}\n" for t in TIMES
    )
    gain, warnings = read(text, channels=[1])
    assert gain == 1
    assert "line 13: clipping" in warnings


def test_a_simulators_long_steps_at_rest_are_read_and_so_is_its_first_run_alone(read):
    rests = (current(TIMES - 5e-4) == 0) & (current(TIMES + 5e-4) == 0)
    rests[[0, -1]] = False
    run = table("Step Information: R=1K  (Run: 1/2)\n", "{t:.6e}\t{a:.6e}", times=TIMES[~rests])
    gain, warnings = read("time\tI(R1)\n" + run * 2)
    assert gain == 1
    assert "only the first was read" in warnings and "taken to be steady" in warnings


THREE = "{t:.4f},{x:.3f},{a:.4f},{b:.4f}"


@pytest.mark.parametrize(
    ("head", "channels"),
    [
        ("Time,Channel A,Channel B,Channel C\n(s),(V),(A),(A)\n", ["channel b"]),
        ("Time,Channel A,Channel B,Channel C\n(s),(V),(A),(A)\n", ["B", "C"]),
        ("t,U (V),Left (A),Right (A)\n", ["left", "right"]),
        ("x-axis,1,2,4\nsecond,Volt,Ampere,Ampere\n", ["CH2", 4]),
        ("Vertical Units,V,A,A\nLabel,supply,loop,return\nTIME,CH1,CH2,CH3\n", ["loop"]),
        ("Vertical Units,V,,Vertical Units,A,,Vertical Units,A\nTIME,CH1,CH2,CH3\n", ["ch2", "CH3"]),
        ("Vertical Units,CH1:V CH2:A CH3:A\nSource,CH1,CH2,CH3\nSecond,Value,Value,Value\n", ["CH2"]),
    ],
    ids=range(7),
)
def test_channels_are_chosen_by_title_and_each_has_its_own_unit(read, head, channels):
    gain, warnings = read(table(head, THREE), channels=channels, full_scale_a=2)
    assert gain == 1
    assert warnings.endswith("it is in amperes, so --full-scale is not used")


def test_the_command_takes_a_title_and_reads_the_code(ssb, tmp_path):
    (tmp_path / "a.txt").write_text(table("time\tV(in)\tV(a,b)\n", "{t:.4f}\t{x:.2f}\t{a:.4f}", 0.1))
    result = ssb("rsc", "decode", tmp_path / "a.txt", "--channels", "V(a,b)", "--full-scale", "10", "--json")
    assert ([event["code"] for event in result.records], result.stderr) == (["180"], "")


A_AND_V = table("Time,Channel A,Channel B\n(s),(V),(A)\n", "{t:.4f},{b:.4f},{a:.4f}")
LINES = PLAIN.splitlines(keepends=True)


@pytest.mark.parametrize(
    ("text", "message", "advice"),
    [
        (
            table("i (A)\n", "{a:.3f}"),
            "no column of '0.000' is a rising time.*--sample-rate",
            {"rate_hz": 2000},
        ),
        (A_AND_V, "one in volts; give --channels 2 ", {"channels": [2]}),
        (
            table("t,u,i (A),j\n", THREE),
            "3 channels; choose with --channels.*2 \\('i \\(A\\)'\\)",
            {"channels": [2]},
        ),
        (table("t,i (A)\n", "{ms:.1f},{a:.3f}"), "steps by 0.5.*'Time \\(ms\\)'", "Time (ms),"),
    ],
    ids=range(4),
)
def test_the_advice_in_a_refusal_is_right_when_followed(read, text, message, advice):
    with pytest.raises(UserError, match=message):
        read(text)
    assert (read(text.replace("t,", advice, 1)) if isinstance(advice, str) else read(text, **advice)) == (
        1,
        "",
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            "".join(LINES[:100] + LINES[200:]),
            {},
            "line 101: the time goes from -1.951 to -1.9005 s, so samples are",
        ),
        ("".join(LINES + LINES[1:]), {}, "line 7202: the time goes from 1.5995 to -2 s, backwards"),
        (with_line(PLAIN, 501, "-1.75,fault"), {}, "line 501: expected 2 numbers"),
        (with_line(PLAIN, 501, ",1.5"), {}, "line 501: ',1.5' has no time"),
        (
            "".join(LINES[:99] + [line[:8] + "\n" for line in LINES[99:199]] + LINES[199:]),
            {},
            "line 100: the cells",
        ),
        (
            table("t,i (A)\n", "{t:.4f},{a:.3f}", comma=True).replace(".", ","),
            {},
            "commas both between cells and",
        ),
        (table("t\n", "{t:.4f}"), {}, "no column of samples"),
        (PLAIN, {"channels": ["CH9"]}, "no channel 'CH9'; its channels are 1 \\('Current \\(A\\)'\\)"),
        (table("t,i,i\n", "{t:.4f},{a:.3f},{b:.3f}"), {"channels": ["i"]}, "several channels are called 'i'"),
        ("Time,Current\n", {}, "nor CSV with rows of numbers"),
        ("0,1\n", {}, "fewer than two rows"),
        (b"PK\3\4 cut", {}, "a workbook that cannot be read"),
    ],
    ids=range(12),
)
def test_a_table_that_cannot_be_read_names_the_cause(read, text, options, message):
    with pytest.raises(UserError, match=f"a.csv: .*{message}"):
        read(text, **options)


CELLS = [
    "",
    "0",
    "1",
    "2",
    "0.001",
    "0.002",
    "1,5",
    "1.106",
    "-∞",
    "nan",
    "1e400",
    "1e-320",
    "A",
    "Time",
    '"',
    "#",
]
CELLS += ["Vertical Units", "Sample Interval", "Increment", "(ms)", "12:00:01", "1.2.3"]


@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=3), max_size=9), st.sampled_from(",;\t ")
)
def test_any_table_is_read_or_refused(tmp_path_factory, rows, delimiter):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(map(delimiter.join, rows)), "utf-8")
    for options in ({}, {"rate_hz": 1000, "channels": [1]}):
        try:
            assert len(b"".join(Recording(path, **options).adc_chunks())) % 4 == 0
        except UserError as error:
            assert str(error).startswith(str(path))


@pytest.mark.parametrize(
    ("name", "options", "codes", "warning"),
    [
        ("tek_amps_small.csv", {}, [], "too low to be a code: 0.50 A"),
        ("scope_overrange_cell_drops_channel.csv", {"channels": [1]}, ["270"], "clipping"),
        ("scope_ltspice_step_changes.txt", {}, ["270"], ""),
        ("three_digit_times.csv", {}, ["180"], ""),
        ("lvm_time_per_channel.lvm", {}, ["180"], ""),
        ("scope_one_column_decimal_comma.csv", {"sample_rate_hz": 2000}, ["270"], ""),
        ("scope_mA_thousands_dot.csv", {}, ["270"], "thousands mark"),
        ("scope_title_Captore_A.csv", {"full_scale_a": 10}, ["270"], ""),
        ("scope_A_and_V_columns.csv", {"channels": [1], "full_scale_a": 2}, ["270"], "is not used"),
    ],
)
def test_files_that_were_once_misread(shared, name, options, codes, warning):
    events, warnings = ssb_tools.decode_current(shared / "cases/files" / name, **options)
    assert [event["code"] for event in events if event["event"] == "rsc"] == codes
    assert [warning in found for found in warnings] == [True] * bool(warning)
