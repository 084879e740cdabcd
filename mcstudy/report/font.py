"""A light copy of matplotlib's font.

Each PDF embeds the letters that it uses as TrueType, which publishers ask for. Cutting those out
of the whole font takes longer than everything else about a figure.
"""

import functools
import tempfile
from pathlib import Path

import matplotlib
from fontTools import subset
from fontTools.ttLib import TTFont
from matplotlib.font_manager import fontManager

from mcstudy import temporary

_WHOLE, _LIGHT = "DejaVu Sans", "mcstudySans"
_LETTERS = "".join(map(chr, range(32, 127))) + "λμσ−–…×’"
_NAME_IDS = 1, 4, 6, 16  # those of the family, the font and its PostScript name


@functools.cache
def light_file() -> Path:
    """It lasts as long as this process."""
    folder = tempfile.mkdtemp(prefix="mcstudy-font-")
    temporary.FOLDERS.append(folder)
    options = subset.Options(name_IDs=["*"], legacy_kern=True, notdef_outline=True)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    cutter, target = subset.Subsetter(options), Path(folder, f"{_LIGHT}.ttf")
    cutter.populate(text=_LETTERS)
    source = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    with TTFont(source, recalcTimestamp=False) as font:
        cutter.subset(font)
        for record in font["name"].names:
            if record.nameID in _NAME_IDS:
                record.string = _LIGHT
        font.save(target)
    return target


@functools.cache
def families(light: Path) -> list[str]:
    """For `font.family`. Any other letter comes from the whole font."""
    fontManager.addfont(light)
    return [_LIGHT, _WHOLE]
