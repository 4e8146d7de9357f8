"""Watches the core's buses for broken rules."""

from cocotb.triggers import RisingEdge

_DRIVEN = {
    "m_axi_aw": ("addr", "len"),
    "m_axi_w": ("data", "last"),
    "m_axi_ar": ("addr", "len"),
    "s_axi_b": ("resp",),
    "s_axi_r": ("data", "resp"),
}
"""The channels that the core drives, and their payloads."""


class Monitor:
    """cocotbext-axi's memory checks 4 KB boundaries and WLAST. This checks the rest."""

    def __init__(self, dut):
        self.dut = dut
        self.spans = []
        self.writes = []  # address ranges that await a response
        self.reads = 0
        self.bursts = 0

    @property
    def idle(self):
        return not self.writes and not self.reads

    async def run(self):
        dut, edge, waiting = self.dut, RisingEdge(self.dut.aclk), {}
        channels = [
            (name, dut[name + "valid"], dut[name + "ready"], [dut[name + part] for part in parts])
            for name, parts in _DRIVEN.items()
        ]
        while True:
            await edge
            if not dut.aresetn.value:
                waiting, self.writes, self.reads = {}, [], 0
                continue
            for name, valid, ready, parts in channels:
                payload = [int(part.value) for part in parts] if valid.value else None
                assert waiting.pop(name, payload) == payload, f"{name} changed before it was taken"
                if payload and not ready.value:
                    waiting[name] = payload
                elif payload and name in ("m_axi_aw", "m_axi_ar"):
                    self._burst(name, *payload)
            if self.writes and dut.m_axi_bvalid.value and dut.m_axi_bready.value:
                self.writes.pop(0)
            if self.reads and dut.m_axi_rvalid.value:
                assert dut.m_axi_rready.value, "the core asked for data that it has no room for"
                self.reads -= int(dut.m_axi_rlast.value)

    def _burst(self, channel, start, length):
        end = start + (length + 1) * len(self.dut.m_axi_wstrb)
        assert any(span.base <= start and end <= span.end for span in self.spans), f"burst at {start:#x}"
        self.bursts += 1
        if channel == "m_axi_aw":
            self.writes.append((start, end))
        else:
            assert all(end <= low or high <= start for low, high in self.writes), "a read overtakes a write"
            self.reads += 1
