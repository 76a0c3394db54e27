"""Draws breadboard.png beside this file. Needs `pip install schemdraw`."""

import itertools
from pathlib import Path

import schemdraw
import schemdraw.elements as part

Point = tuple[float, float]


def oscillator(drawing: schemdraw.Drawing, y: float, side: str, tens: int) -> Point:
    """Returns the place where the coupling joins it. The right one's parts count from 11."""

    def wire(*points: Point) -> None:
        for start, end in itertools.pairwise(points):
            drawing.add(part.Line().endpoints(start, end))

    def place(
        kind: type, start: Point, end: Point, name: str, value: str, loc: str = "top"
    ) -> None:
        label = f"{name[0]}{tens + int(name[1:])}{' ' if start[1] == end[1] else chr(10)}{value}"
        drawing.add(kind().endpoints(start, end).label(label.strip(), loc))

    def grounded(kind: type, x: float, top: float, name: str, value: str) -> None:
        place(kind, (x, top), (x, top - 2.2), name, value, "bottom")
        drawing.add(part.Ground().at((x, top - 2.2)))
        dots((x, top))

    def dots(*points: Point) -> None:
        for point in points:
            drawing.add(part.Dot().at(point))

    amplifier = part.Opamp(leads=True).right().flip().anchor("center").at((9.5, y))
    drawing.add(amplifier.label("U1B" if tens else "U1A", "center", ofst=(-0.1, 0), fontsize=9))
    plus, minus, out = (tuple(each) for each in (amplifier.in2, amplifier.in1, amplifier.out))
    for pin, anchor in zip("567" if tens else "321", (plus, minus, out), strict=True):
        drawing.add(part.Label().at((anchor[0] + 0.25, anchor[1] + 0.15)).label(pin, fontsize=9))
    p, top, low, right = plus[1], y + 2.6, y - 2.6, 15.0

    drawing.add(part.Dot(open=True).at((-2, p)).label(f"line out,\n{side}", "left"))
    place(part.Resistor, (-2, p), (1, p), "R6", "47k")
    wire((1, p), plus)
    grounded(part.Resistor, 2.2, p, "R2", "12k")
    grounded(part.Capacitor, 4.2, p, "C2", "150n")
    wire((6.2, p), (6.2, top))
    place(part.Capacitor, (6.2, top), (9, top), "C1", "150n")
    if tens:
        drawing.add(part.ResistorVar().endpoints((9, top), (12, top)).label("P1 5k"))
    else:
        wire((9, top), (12, top))
    place(part.Resistor, (12, top), (right, top), "R1", "7.5k" if tens else "10k")

    wire(minus, (7.6, minus[1]), (7.6, low))
    grounded(part.Resistor, 7.6, low, "R3", "10k")
    place(part.Resistor, (7.6, low), (11.5, low), "R4", "12k")
    place(part.Resistor, (11.5, low), (right, low), "R5", "15k")
    place(part.Diode, (11.5, low - 1.3), (right, low - 1.3), "D1", "")
    place(part.Diode, (right, low - 2.6), (11.5, low - 2.6), "D2", "")
    wire((11.5, low), (11.5, low - 2.6))
    wire((right, top), (right, low - 2.6))
    wire(out, (right, y))

    place(part.Resistor, (right, y), (18.5, y), "R7", "22k")
    wire((18.5, y), (22.5, y))
    grounded(part.Resistor, 18.5, y, "R8", "3.3k")
    grounded(part.Diode, 20.7, y, "D3", "")
    grounded(lambda: part.Diode().reverse(), 22.5, y, "D4", "")
    place(part.Capacitor, (22.5, y), (25.5, y), "C3", "1µ")
    drawing.add(part.Dot(open=True).at((25.5, y)).label(f"line in,\n{side}", "right"))
    dots((1, p), (6.2, p), (right, y), *((x, low - d) for x in (11.5, right) for d in (0, 1.3)))
    return 1, p


with schemdraw.Drawing(show=False, fontsize=11, margin=0.6) as sheet:
    ends = oscillator(sheet, 0, "left", 0), oscillator(sheet, -10, "right", 10)
    sheet.add(part.Resistor().endpoints(*ends).label("R20\n1.5M"))
    notes = (
        "U1: TL072. Pin 8 to +9 V and pin 4 to −9 V,\neach with 100 nF to ground.\n"
        "Diodes: 1N4148.\nGround: between the two batteries,\nand the sleeves of both plugs."
    )
    sheet.add(part.Label().at((16.6, -5.6)).label(notes, halign="left"))
sheet.save(str(Path(__file__).with_suffix(".png")), transparent=False, dpi=80)
