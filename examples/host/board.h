// A stand-in for a board: the core under Verilator, a memory, and a detector's wires.
// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <cstring>
#include <deque>
#include <vector>

#include "Vupramp_core.h"

class Board {
  public:
    std::vector<uint8_t> memory = std::vector<uint8_t>(1 << 16, 0xA5);

    Board() {
        core.m_axi_arready = core.m_axi_awready = 1;
        core.s_axi_bready = core.s_axi_rready = 1;
        core.s_axi_wstrb = 0xF;
        core.aresetn = 0;
        tick();
        core.aresetn = 1;
    }

    bool irq() const { return core.irq; }

    uint32_t read(uint32_t offset) {
        core.s_axi_araddr = offset;
        core.s_axi_arvalid = 1;
        while (!core.s_axi_rvalid) tick();
        uint32_t value = core.s_axi_rdata;
        tick();
        return value;
    }

    void write(uint32_t offset, uint32_t value) {
        core.s_axi_awaddr = offset;
        core.s_axi_wdata = value;
        core.s_axi_awvalid = core.s_axi_wvalid = 1;
        while (!core.s_axi_bvalid) tick();
        tick();
    }

    void send(uint16_t sample, bool first, bool last) {
        core.s_axis_tdata = sample;
        core.s_axis_tuser = first;
        core.s_axis_tlast = last;
        core.s_axis_tvalid = 1;
        while (core.s_axis_tvalid) tick();
    }

    void tick() {
        core.aclk = 0;
        core.eval();
        // What moves at this edge is decided by the levels before it.
        bool sample_taken = core.s_axis_tready, read_taken = core.s_axi_arready;
        bool address_taken = core.s_axi_awready, data_taken = core.s_axi_wready;
        bool wrote_last = core.aresetn && take_transfers();
        core.aclk = 1;
        core.eval();
        if (sample_taken) core.s_axis_tvalid = 0;
        if (read_taken) core.s_axi_arvalid = 0;
        if (address_taken) core.s_axi_awvalid = 0;
        if (data_taken) core.s_axi_wvalid = 0;
        answer(wrote_last);
    }

  private:
    struct Beat {
        uint32_t address;
        bool last;
    };

    Vupramp_core core;
    std::deque<Beat> reads, writes;
    static constexpr uint32_t BEAT_BYTES = sizeof core.m_axi_wdata;

    static void queue(std::deque<Beat> &beats, uint32_t address, uint32_t length) {
        for (uint32_t i = 0; i <= length; i++)
            beats.push_back({address + i * BEAT_BYTES, i == length});
    }

    // True if a write burst ends at this edge. The core's rready and bready are always high.
    bool take_transfers() {
        if (core.m_axi_arvalid) queue(reads, core.m_axi_araddr, core.m_axi_arlen);
        if (core.m_axi_awvalid) queue(writes, core.m_axi_awaddr, core.m_axi_awlen);
        if (!core.m_axi_wvalid || !core.m_axi_wready) return false;
        Beat beat = writes.front();
        writes.pop_front();
        std::memcpy(&memory.at(beat.address), &core.m_axi_wdata, BEAT_BYTES);
        return beat.last;
    }

    void answer(bool wrote_last) {
        core.m_axi_bvalid = wrote_last;
        core.m_axi_wready = !writes.empty();
        core.m_axi_rvalid = !reads.empty();
        if (reads.empty()) return;
        std::memcpy(static_cast<void *>(&core.m_axi_rdata), &memory.at(reads.front().address), BEAT_BYTES);
        core.m_axi_rlast = reads.front().last;
        reads.pop_front();
    }
};
