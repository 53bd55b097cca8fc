"""The modules that have moved since a release. Programs may go on importing them by their old names."""

#: By old name, where a module's contents now are.
MODULES = {
    "boards.bench": "ssb.platform.service_link",
    "boards.maintenance": "ssb.platform.maintenance",
    "boards.recording": "ssb.platform.recording",
    "boards.startup": "ssb.platform.startup",
    "boards.stm32": "ssb.platform.stm32",
    "boards.virtual": "ssb.harness",
    "boards.virtual.balise": "ssb.harness.balise",
    "boards.virtual.board": "ssb.harness.frames",
    "boards.virtual.injection": "ssb.harness.injection",
    "boards.virtual.journey": "ssb.harness.journey",
    "boards.virtual.rsc": "ssb.harness.rsc",
    "boards.virtual.server": "ssb.harness.server",
    "ssb.airgap.ask": "ssb.airgap.balises.ask",
    "ssb.airgap.bits": "ssb.airgap.balises.bits",
    "ssb.airgap.cyclic": "ssb.airgap.balises.cyclic",
    "ssb.airgap.eurobalise": "ssb.airgap.balises.eurobalise",
    "ssb.airgap.packets": "ssb.airgap.balises.packets",
    "ssb.airgap.rsc_codes": "ssb.codes",
    "ssb.airgap.rsc_tables": "ssb.airgap.rsc.tables",
    "ssb.airgap.ssc": "ssb.airgap.balises.ssc",
    "ssb.airgap.ssc_fields": "ssb.airgap.balises.ssc_fields",
    "ssb.control.terms": "ssb.terms",
    "ssb.diagnostics.errors": "ssb.errors",
    "ssb_tools.board.bench_link": "ssb_tools.runtime.on_board",
    "ssb_tools.board.record": "ssb_tools.bench.board_recording",
    "ssb_tools.rsc.scope_csv": "ssb_tools.rsc.instruments.table",
    "ssb_tools.runtime.bundle": "ssb_tools.bundle",
    "ssb_tools.runtime.toolchain": "ssb_tools.toolchain",
}

#: By a module's old name, the names in it that have changed.
NAMES = {
    "boards.virtual.board": {"VirtualBoard": "FrameBoard"},
    "ssb_tools.rsc.scope_csv": {"ScopeCsv": "Table"},
}

#: The old names that a board answers to as well, because a host may type them at its REPL.
ON_BOARDS = ("boards.bench", "boards.recording")
