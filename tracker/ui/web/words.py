"""Messages are written for the terminal, where the remedy is a flag. A page has controls."""

import re

_REMEDIES = {
    r"make a first pass with --pitch-raise": "it needs a pitch raise first",
    r"add --instrument, such as guitar": "choose an instrument in the settings",
    r"connect one, or give a file or --demo": "connect one",
    r", or give a file$": "",
    r"`tracker devices` lists them": "connect it, or choose another input",
    r"connect it again$": "connect it again, or choose another input",
    r"--instrument ('[^']*')": r"\1",
    r"a piano is tuned to its own curve: .*": "a piano is tuned to its own curve, under Piano",
    r"save it to a new file": "name a new piano to try the demo",
}


def for_a_page(message: str) -> str:
    for remedy, instead in _REMEDIES.items():
        message = re.sub(remedy, instead, message) if message else message
    return message
