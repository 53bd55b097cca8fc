"""A board's build of a firmware that someone has edited."""

import pytest

from ssb_tools.optimiser import memo

BUILD = """
from pathlib import Path
from ssb_tools import bundle, errors
try:
    name = "ssb/drivers/extra.py"
    bundle.stage({name: bundle.sources()[name]}, Path("built"), bundle.THUMB_ARCH)
    print("built")
except errors.FirmwareError as error:
    print(error)
"""


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (b"\n\ndef f(:\n", "extra.py, line 3"),
        (b"# citt\xe0\n", "extra.py is not Python in UTF-8"),
        pytest.param(b"\n\n\n\nbreak\n", "line 5", marks=pytest.mark.long),
        pytest.param(b"\xef\xbb\xbfimport machine\nSIZE = 3\n", "built", marks=pytest.mark.long),
    ],
)
def test_a_new_module_builds_or_is_refused_with_its_place(checkout, text, said):
    (checkout.root / "firmware" / "ssb" / "drivers" / "extra.py").write_bytes(text)
    assert said in checkout.python(BUILD)


def test_a_kept_build_serves_only_while_it_is_whole_and_the_sources_are_the_same(tmp_path, monkeypatch):
    monkeypatch.setenv("SSB_CACHE", str(tmp_path))
    assert memo.remembered({"a": "1"}, lambda: {"a": "first"}) == {"a": "first"}
    assert memo.remembered({"a": "1"}, lambda: {"a": "again"}) == {"a": "first"}
    assert memo.remembered({"a": "2"}, lambda: {"a": "edited"}) == {"a": "edited"}
    (kept,) = tmp_path.iterdir()
    kept.write_text(kept.read_text().replace("edited", "damaged"))
    assert memo.remembered({"a": "2"}, lambda: {"a": "anew"}) == {"a": "anew"}
    kept.write_text("[")
    assert memo.remembered({"a": "2"}, lambda: {"a": "once more"}) == {"a": "once more"}
