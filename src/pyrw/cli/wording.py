"""Messages for a terminal: one line each, with flags where the library names Python calls."""

import re

_CAPS = {"ruin": "--retention", "queue": "--timeout"}
_FLAGS = {
    r"pyrw\.Layer\((?:claims|service), limit=\.\.\.\)": "{cap} LIMIT",
    r" To count those as 0, use pyrw\.Layer\(law\)\.": "",
    r"(?:queue\.)?wait\(customer=n\)": "--customer N",
    r"(?:walk\.)?maximum\(steps=n\)": "--steps N",
    r"ask for ruin within a horizon": "give --horizon",
    r"See error\(x\) and bracket\(x\), or ask for a looser rtol": "See --bracket, or loosen --rtol",
}


def for_command_line(message: str, command: str) -> str:
    for call, flag in _FLAGS.items():
        message = re.sub(call, flag.format(cap=_CAPS.get(command)), message)
    return re.sub(r"\s*\n\s*", " ", message.strip())


def printable(text: str) -> str:
    """Escape what would steer a terminal, and bytes of a file name that are not text."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def percent(fraction: float) -> str:
    return f"{100 * fraction:.4g}%"


def amount(value: float, digits: int = 6) -> str:
    """A level or a sum of money, written out in full where that is short enough."""
    if not 10**digits - 0.5 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    return f"{value if digits >= 6 else float(f'{value:.{digits}g}'):,.0f}"


def sentence(message: str) -> str:
    return message[:1].upper() + message[1:]
