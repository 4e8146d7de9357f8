"""What a mutated file may call."""

from amaranth import Shape, Signal


def narrower(shape):
    """Without its top bit. A structure or a single bit has none to lose, so its mutant is redrawn."""
    if not isinstance(shape, int | range | Shape) or Shape.cast(shape).width < 2:
        raise TypeError(f"{shape} cannot be narrowed")
    return Shape(Shape.cast(shape).width - 1, Shape.cast(shape).signed)


def late(m, value):
    register = Signal.like(value, name="late")
    m.d.sync += register.eq(value)
    return register
