"""Does for a board's build what a C compiler would, and `mpy-cross` does not.

MicroPython looks up every name, and makes every call, as the program runs, and it keeps every name on the
heap. So named constants and short functions cost time and memory. These passes take that cost out, and the
source can keep them. None changes what the firmware does, or any public name that a module defines.
Private names do not survive, so code from outside the firmware must not use or override them.
"""

import ast
from collections.abc import Mapping

from ssb_tools.optimiser import constants, inlining, intrinsics, numbering, pruning, rows, syntax


def optimise(sources: Mapping[str, str], values: constants.Values) -> dict[str, str]:
    """Rewrites a whole program, given by module. `values` has each module's globals, once imported."""
    trees = {module: ast.parse(text, module) for module, text in sources.items()}
    once_read = {module: syntax.names_read(tree) for module, tree in trees.items()}
    rows.empty_host_only(trees)
    for tree in trees.values():
        pruning.drop_typing(tree)
    constants.fold(trees, values)
    inlining.inline(trees.values())
    for tree in trees.values():
        intrinsics.expand(tree)
    pruning.drop_unused_names(trees, once_read)
    numbering.number_attributes(trees.values())
    numbering.number_parameters(trees.values())
    return {module: syntax.text_of(tree) for module, tree in trees.items()}
