"""The rule that every AXI channel obeys."""

from amaranth import Cat


class Channel:
    """`moves` is high at a handshake, and `fresh` in the first clock of each offer."""

    def __init__(self, proof, bus, prefix):
        self.name = prefix.upper()
        self.valid, self.ready = getattr(bus, f"{prefix}valid"), getattr(bus, f"{prefix}ready")
        names = [name for name in bus.signature.members if name.startswith(prefix)]
        self.payload = Cat(getattr(bus, name) for name in names if not name.endswith(("valid", "ready")))
        self.waited = proof.past(self.valid & ~self.ready)
        self.earlier = proof.past(self.payload)
        self.moves, self.fresh = self.valid & self.ready, self.valid & ~self.waited
        self._proof, self._held = proof, self.valid & (self.payload == self.earlier)

    def claim_held(self):
        self._proof.claim(f"{self.name} holds until it is taken", self._held, when=self.waited)
        self._proof.claim(f"{self.name} is not valid after reset", ~self.valid, when=self._after_reset())
        self._proof.cover(f"{self.name} is taken after a wait", self.moves & self.waited)

    def assume_held(self):
        self._proof.assume(self._held, when=self.waited)

    def _after_reset(self):
        return ~self._proof.past(1)
