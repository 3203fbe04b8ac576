"""A drawn face. Faces over the flashed symbols evoke a larger response (Kaufmann et al. 2011)."""

import functools

from PIL import Image, ImageDraw

_SKIN, _HAIR, _LIPS, _INK = (244, 200, 160), (92, 56, 34), (178, 58, 62), (40, 30, 30)


@functools.lru_cache(maxsize=8)
def face(size: int) -> Image.Image:
    """A square RGBA picture."""
    image = Image.new("RGBA", (400, 400))
    draw = ImageDraw.Draw(image)
    draw.ellipse((42, 4, 358, 300), _HAIR)
    for left in (40, 316):
        draw.ellipse((left, 180, left + 44, 256), _SKIN)
    draw.ellipse((64, 56, 336, 396), _SKIN)
    draw.chord((60, 30, 340, 210), 180, 360, _HAIR)
    for x in (146, 254):
        draw.arc((x - 42, 140, x + 42, 190), 205, 335, _HAIR, 10)
        draw.ellipse((x - 34, 172, x + 34, 216), "white", _INK, 4)
        draw.ellipse((x - 17, 177, x + 17, 211), (60, 100, 130))
        draw.ellipse((x - 8, 186, x + 8, 202), _INK)
    draw.line([(200, 210), (182, 272), (208, 276)], (196, 140, 104), 7, joint="curve")
    draw.chord((138, 258, 262, 356), 0, 180, _LIPS)
    draw.chord((152, 290, 248, 332), 0, 180, "white")
    return image.resize((size, size), Image.Resampling.LANCZOS)
