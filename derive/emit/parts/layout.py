"""Where the blocks of a block diagram lie, and the gates and events of a fault tree."""

import cmath
import math
from collections.abc import Callable
from functools import cache

from derive.emit.parts.outline import REPEATED, Block, Junction
from derive.emit.picture import Label, Picture, Shape, Tone

_HEIGHT, _GAP, _STACK = 42, 18, 4
# A series at the top goes on in a new row past this width.
_ROW = 1100
# From a gate of a fault tree to those below it.
_LEVEL = 66


def lay_out(top: Junction, is_fault_tree: bool) -> Picture:
    picture = _Tree(top).picture if is_fault_tree else _Blocks(top).picture
    if any(block.tone == "repeated" for block in top.blocks):
        corners = [corner for shape in picture.shapes for corner in shape.corners]
        left, bottom = min(corner.real for corner in corners), max(corner.imag for corner in corners)
        picture.labels.append(Label(complex(left + Label(0, REPEATED, True).width / 2, bottom + 22), REPEATED, True))
    return picture


def _box(centre: complex, width: float, height: float, tone: Tone) -> Shape:
    return Shape([centre + complex(x * width, y * height) / 2 for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))], tone)


def _oval(centre: complex, width: float, height: float, tone: Tone) -> Shape:
    rim = (cmath.rect(0.5, math.tau * k / 32) for k in range(32))
    return Shape([centre + complex(point.real * width, point.imag * height) for point in rim], tone)


def _width(block: Block) -> float:
    return max(Label(0, block.title).width, Label(0, block.note, True).width, 30) + 16


def _draw_block(picture: Picture, block: Block, centre: complex) -> None:
    """Copies are a stack."""
    for behind in (2, 1, 0) if block.copies else (0,):
        picture.shapes.append(_box(centre + behind * _STACK * (1 - 1j), _width(block), _HEIGHT, block.tone))
    picture.labels += [Label(centre - 8j, block.title), Label(centre + 10j, block.note, True)]


def _vote_width(junction: Junction) -> float:
    return max(34, Label(0, junction.word).width + 16) if junction.is_vote else 0


class _Blocks:
    """Each piece has its two ends on its middle line, and a gap around it."""

    def __init__(self, top: Junction) -> None:
        self.picture = Picture()
        self.size: Callable[[Junction | Block], complex] = cache(self._size)
        rows, used = [list[Junction | Block]()], 0.0
        for each in top.inputs if top.word == "and" else (top,):
            if rows[-1] and used + self.size(each).real > _ROW:
                rows.append([])
                used = 0
            rows[-1].append(each)
            used += self.size(each).real
        end, bottom = 0j, 0.0
        for number, row in enumerate(Junction("and", tuple(row)) for row in rows):
            size = self.size(row)
            start = 1j * (bottom + size.imag / 2)
            if number:
                turn = 1j * (bottom - _GAP / 2)
                self.picture.wires.append([end, end.real + turn, turn, start])
            else:
                self.picture.shapes.append(_oval(start, 8, 8, "gate"))
            self._draw(row, start)
            end, bottom = start + size.real, bottom + size.imag + _GAP
        self.picture.shapes.append(_oval(end, 8, 8, "gate"))

    def _size(self, piece: Junction | Block) -> complex:
        if isinstance(piece, Block):
            return complex(_width(piece) + 2 * _GAP, _HEIGHT + _GAP + (2 * _STACK if piece.copies else 0))
        sizes = list(map(self.size, piece.inputs))
        if piece.word == "and":
            return complex(sum(size.real for size in sizes), max(size.imag for size in sizes))
        width = max(size.real for size in sizes) + 2 * _GAP + _vote_width(piece)
        return complex(width, sum(size.imag for size in sizes))

    def _draw(self, piece: Junction | Block, start: complex) -> None:
        size, wires = self.size(piece), self.picture.wires
        if isinstance(piece, Block):
            wires.append([start, start + size.real])
            _draw_block(self.picture, piece, start + size.real / 2)
        elif piece.word == "and":
            for each in piece.inputs:
                self._draw(each, start)
                start += self.size(each).real
        else:
            vote = _vote_width(piece)
            fork, join, above = start + _GAP, start + size.real - _GAP - vote, -size.imag / 2
            for each in piece.inputs:
                inner = self.size(each)
                level = 1j * (above + inner.imag / 2)
                left = (fork + join - inner.real) / 2 + level
                wires += [[start, fork, fork + level, left], [left + inner.real, join + level, join, start + size.real]]
                self._draw(each, left)
                above += inner.imag
            if vote:
                self.picture.shapes.append(_oval(join + vote / 2 + 6, vote, 34, "gate"))
                self.picture.labels.append(Label(join + vote / 2 + 6, piece.word))


class _Tree:
    """Each piece hangs from a point above its middle. A basic event is a box over a circle."""

    def __init__(self, top: Junction) -> None:
        self.picture = Picture(shapes=[_box(-15j, 110, 30, "down")], labels=[Label(-15j, "system fails")])
        self.width: Callable[[Junction | Block], float] = cache(self._width)
        self._draw(top, 0j)

    def _width(self, piece: Junction | Block) -> float:
        if isinstance(piece, Block):
            return _width(piece) + _GAP
        return max(sum(map(self.width, piece.inputs)), _vote_width(piece) + 2 * _GAP)

    def _draw(self, piece: Junction | Block, hook: complex) -> None:
        picture = self.picture
        if isinstance(piece, Block):
            foot = hook + 1j * (_HEIGHT + 14 + 11)
            picture.wires.append([hook, foot])
            picture.shapes.append(_oval(foot, 22, 22, piece.tone))
            _draw_block(picture, piece, hook + 1j * (14 + _HEIGHT / 2))
            return
        centre = hook + 34j
        picture.shapes.append(_gate(centre, max(44, _vote_width(piece) + 8), piece.word == "and"))
        picture.labels.append(Label(centre + 1j, piece.word if piece.is_vote else piece.word.upper(), True))
        rail = hook + 1j * _LEVEL
        left = rail - sum(map(self.width, piece.inputs)) / 2
        for each in piece.inputs:
            below = left + self.width(each) / 2
            picture.wires.append([hook, rail, below])
            self._draw(each, below)
            left += self.width(each)


def _gate(centre: complex, width: float, is_and: bool) -> Shape:
    """A dome on a flat base for AND. For OR, and for a vote, a pointed arch on a curved base."""
    steps = [k / 10 for k in range(-10, 11)]
    if is_and:
        arch = [complex(math.sin(x * math.pi / 2), -math.cos(x * math.pi / 2)) for x in steps]
        rim = [-1 + 0.9j, *arch, 1 + 0.9j]
    else:
        arch = [complex(math.copysign(1 - (1 - abs(x)) ** 2.2, x), abs(x) ** 1.3 * 2.1 - 1.1) for x in steps]
        rim = [*arch, *(complex(-x, 0.62 + 0.38 * x * x) for x in steps)]
    return Shape([centre + complex(point.real * width / 2, point.imag * 20) for point in rim], "gate")
