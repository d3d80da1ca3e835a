"""The US states and territories as a grid of equal tiles."""

from typing import NamedTuple

_LAYOUT = """
AK .. .. .. .. .. .. .. .. .. ME
.. .. .. .. .. WI .. .. .. VT NH
WA ID MT ND MN IL MI .. NY MA ..
OR NV WY SD IA IN OH PA NJ CT RI
CA UT CO NE MO KY WV VA MD DE ..
MP AZ NM KS AR TN NC SC DC .. ..
GU .. .. OK LA MS AL GA .. .. ..
HI AS .. TX .. .. .. .. FL PR VI
"""
_NAMES = """
AL Alabama; AK Alaska; AZ Arizona; AR Arkansas; CA California; CO Colorado; CT Connecticut;
DE Delaware; DC District of Columbia; DC Washington DC; FL Florida; GA Georgia; HI Hawaii; ID Idaho;
IL Illinois; IN Indiana; IA Iowa; KS Kansas; KY Kentucky; LA Louisiana; ME Maine; MD Maryland;
MA Massachusetts; MI Michigan; MN Minnesota; MS Mississippi; MO Missouri; MT Montana; NE Nebraska;
NV Nevada; NH New Hampshire; NJ New Jersey; NM New Mexico; NY New York; NC North Carolina;
ND North Dakota; OH Ohio; OK Oklahoma; OR Oregon; PA Pennsylvania; RI Rhode Island;
SC South Carolina; SD South Dakota; TN Tennessee; TX Texas; UT Utah; VT Vermont; VA Virginia;
WA Washington; WV West Virginia; WI Wisconsin; WY Wyoming; AS American Samoa; GU Guam;
MP Northern Mariana Islands; PR Puerto Rico; VI Virgin Islands; VI US Virgin Islands
"""
COLUMNS, ROWS = 11, 8


class Tile(NamedTuple):
    code: str
    column: int
    row: int


def _normalised(name: str) -> str:
    return "".join(filter(str.isalnum, name)).upper()


_TILES = {
    code: Tile(code, column, row)
    for row, line in enumerate(_LAYOUT.strip().splitlines())
    for column, code in enumerate(line.split())
    if code != ".."
}
_CODES = {entry[2:]: entry[:2] for entry in map(_normalised, _NAMES.split(";"))}


def tile_of(name: str) -> Tile | None:
    """Return the tile of a state's name or postal code, whatever its case and punctuation."""
    key = _normalised(name)
    return _TILES.get(_CODES.get(key, key))
