"""The machine code in a `.mpy` file. A board keeps it on the heap; the unix port maps it elsewhere."""

import io

_FIRST_SIZED_OBJECT, _STR, _BYTES, _TUPLE = 5, 5, 6, 10
_HEAP_BLOCK = 16


def machine_code_bytes(mpy: bytes) -> int:
    """For format 6, with bytecode and viper functions only."""
    stream = io.BytesIO(mpy[4:])
    if mpy[:2] != b"M\x06":
        raise ValueError("not a .mpy file of format 6")

    def number() -> int:
        value = 0
        while True:
            byte = stream.read(1)[0]
            value = value << 7 | byte & 0x7F
            if byte < 0x80:
                return value

    def skip_object() -> None:
        kind = stream.read(1)[0]
        size = number() if kind >= _FIRST_SIZED_OBJECT else 0
        if kind == _TUPLE:
            for _ in range(size):
                skip_object()
        else:
            stream.read(size + (kind in (_STR, _BYTES)))

    def function() -> int:
        header = number()
        size = len(stream.read(header >> 3))
        total = 0
        if header & 3:
            number()  # its flags
            total = -(-size // _HEAP_BLOCK) * _HEAP_BLOCK
        return total + sum(function() for _ in range(number() if header & 4 else 0))

    names, objects = number(), number()
    for _ in range(names):
        if not (size := number()) & 1:  # odd is a name that the interpreter already has
            stream.read((size >> 1) + 1)
    for _ in range(objects):
        skip_object()
    total = function()
    if stream.read():
        raise ValueError("the .mpy file has bytes after its last function")
    return total
