"""Draw the pictures of the shipped boards."""

import math

from PIL import Image, ImageDraw

from stimuli.board_file import SHIPPED
from stimuli.lettering import Lettering

WHITE, BLUE, GREEN = (245, 245, 245), (90, 175, 255), (90, 220, 130)
ORANGE, YELLOW, PINK, CLEAR = (255, 130, 70), (255, 215, 80), (255, 160, 170), (0, 0, 0, 0)


def stroke(draw, points, colour, width=70):
    draw.line(points, colour, width, joint="curve")
    for x, y in (points[0], points[-1]):
        draw.ellipse((x - width / 2, y - width / 2, x + width / 2, y + width / 2), colour)


def polar(radius, degrees, centre=(500, 500)):
    angle = math.radians(degrees)
    return centre[0] + radius * math.cos(angle), centre[1] + radius * math.sin(angle)


def yes(draw):
    stroke(draw, [(170, 540), (400, 770), (840, 240)], GREEN, 130)


def no(draw):
    stroke(draw, [(220, 220), (780, 780)], ORANGE, 130)
    stroke(draw, [(780, 220), (220, 780)], ORANGE, 130)


def unsure(draw):
    Lettering(None, False, True).centred(draw, "?", (0, -100, 1000, 1100), 950, YELLOW)


def again(draw):
    stroke(draw, [polar(320, degrees) for degrees in range(10, 301, 5)], BLUE, 100)
    draw.polygon([(740, 60), (860, 380), (540, 380)], BLUE)


def rest(draw):
    draw.ellipse((130, 130, 870, 870), YELLOW)
    draw.ellipse((360, 40, 980, 660), CLEAR)


def wake(draw):
    draw.ellipse((60, 260, 940, 740), WHITE)
    draw.ellipse((310, 310, 690, 690), BLUE)
    draw.ellipse((410, 410, 590, 590), (20, 20, 30))


def help(draw):
    draw.ellipse((440, 90, 560, 210), YELLOW)
    draw.pieslice((250, 170, 750, 670), 180, 360, YELLOW)
    draw.polygon([(250, 420), (750, 420), (770, 640), (880, 760), (120, 760), (230, 640)], YELLOW)
    draw.pieslice((390, 690, 610, 910), 0, 180, YELLOW)


def pain(draw):
    draw.polygon([(620, 50), (200, 570), (450, 570), (360, 950), (810, 400), (540, 400)], ORANGE)


def breath(draw):
    draw.chord((110, 260, 770, 1340), 180, 270, PINK)
    draw.polygon([(112, 800), (440, 262), (440, 760), (160, 880)], PINK)
    draw.chord((230, 260, 890, 1340), 270, 360, PINK)
    draw.polygon([(888, 800), (560, 262), (560, 760), (840, 880)], PINK)
    for side in (-1, 1):
        stroke(draw, [(500, 110), (500, 430), (500 + side * 170, 580)], WHITE, 60)


def suction(draw):
    draw.ellipse((60, 330, 620, 890), None, WHITE, 45)
    for x in (210, 390):
        draw.ellipse((x, 480, x + 70, 550), WHITE)
    draw.ellipse((260, 630, 420, 780), None, PINK, 35)
    stroke(draw, [(350, 705), (680, 705), (780, 670), (830, 570), (830, 280)], BLUE, 60)
    draw.polygon([(830, 80), (960, 300), (700, 300)], BLUE)


def water(draw):
    draw.ellipse((220, 360, 780, 920), BLUE)
    draw.polygon([(500, 60), (745, 505), (255, 505)], BLUE)


def move(draw):
    stroke(draw, [(80, 560), (80, 900)], WHITE, 50)
    stroke(draw, [(80, 800), (920, 800), (920, 900)], WHITE, 50)
    draw.ellipse((150, 570, 320, 740), WHITE)
    draw.rounded_rectangle((350, 610, 900, 740), 60, WHITE)
    stroke(draw, [polar(280, degrees, (500, 450)) for degrees in range(200, 341, 5)], GREEN, 60)
    for side in (-1, 1):
        draw.polygon([(500 + side * 320, 500), (500 + side * 370, 280), (500 + side * 150, 380)], GREEN)


def toilet(draw):
    draw.rounded_rectangle((170, 110, 400, 480), 30, WHITE)
    draw.pieslice((170, 260, 860, 780), 0, 180, WHITE)
    draw.polygon([(350, 720), (640, 720), (700, 900), (290, 900)], WHITE)
    stroke(draw, [(460, 465), (840, 465)], BLUE, 45)


def hot(draw):
    draw.ellipse((290, 290, 710, 710), ORANGE)
    for degrees in range(0, 360, 45):
        stroke(draw, [polar(300, degrees), polar(420, degrees)], YELLOW, 60)


def cold(draw):
    for degrees in range(30, 390, 60):
        stroke(draw, [(500, 500), polar(420, degrees)], BLUE, 50)
        fork = polar(260, degrees)
        stroke(draw, [polar(140, degrees - 50, fork), fork, polar(140, degrees + 50, fork)], BLUE, 44)


PICTURES = (yes, no, unsure, again, rest, wake, help, pain, breath, suction, water, move, toilet, hot, cold)

if __name__ == "__main__":
    (SHIPPED / "pictures").mkdir(exist_ok=True)
    for picture in PICTURES:
        image = Image.new("RGBA", (1000, 1000))
        picture(ImageDraw.Draw(image))
        small = image.resize((320, 320), Image.Resampling.LANCZOS)
        small.save(SHIPPED / "pictures" / f"{picture.__name__}.png", optimize=True)
