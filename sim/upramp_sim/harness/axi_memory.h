// An AXI4 slave that stores into the host's own arrays, and checks the master as it goes.
#pragma once

#include <cstring>
#include <deque>
#include <random>
#include <string>
#include <vector>

#include "Vboard.h"
#include "ddr.h"
#include "shared.h"

class AxiMemory {
public:
    struct Region { uint64_t base, size; uint8_t* bytes; };
    std::vector<Region> regions;  // The core may touch nothing else.
    std::string violation;        // The first rule that it broke.

    AxiMemory(Vboard& core, const Knobs& knobs, Counts& counts, std::mt19937_64& random)
        : core(core), knobs(knobs), counts(counts), random(random), ddr(counts) {}

    void reset() {
        ddr.forget();
        reads.clear();
        writes.clear();
        beats.clear();
        aw.waiting = w.waiting = ar.waiting = false;
        filling = 0;
        core.m_axi_rvalid = core.m_axi_bvalid = 0;
    }

    // Just before a rising edge: take what the master offers.
    void sample() {
        const Address write{core.m_axi_awaddr, core.m_axi_awlen, core.m_axi_awsize, core.m_axi_awburst};
        const Address read{core.m_axi_araddr, core.m_axi_arlen, core.m_axi_arsize, core.m_axi_arburst};
        Beat beat{{}, core.m_axi_wstrb, core.m_axi_wlast};
        std::memcpy(beat.data, &core.m_axi_wdata, BEAT);
        if (handshake(aw, core.m_axi_awvalid, core.m_axi_awready, write, "AW")) writes.push_back(open(write));
        if (handshake(w, core.m_axi_wvalid, core.m_axi_wready, beat, "W")) beats.push_back(beat);
        if (handshake(ar, core.m_axi_arvalid, core.m_axi_arready, read, "AR")) begin_read(read);
        r_taken = core.m_axi_rvalid && core.m_axi_rready;
        b_taken = core.m_axi_bvalid && core.m_axi_bready;
    }

    // Just after it: set what the slave offers in the next clock.
    void drive() {
        store_beats();
        if (knobs.ddr)
            for (int clock = 0; clock < DDR_CLOCKS; clock++) ddr.tick();
        uint64_t held = knobs.frozen;
        if (knobs.stall_chance) {
            uint64_t dice = random();
            for (uint64_t channel = AW; channel <= R; channel <<= 1, dice >>= 8)
                if ((dice & 255) < knobs.stall_chance) held |= channel & knobs.stalled;
        }
        offer_read_data(held & R);
        offer_response(held & B);
        // The DDR controller's queues are finite. Ideal memory takes whatever the core sends.
        core.m_axi_awready = !(held & AW) && !(knobs.ddr && writes.size() >= DDR_QUEUE);
        core.m_axi_arready = !(held & AR) && !(knobs.ddr && reads.size() >= DDR_QUEUE);
        core.m_axi_wready = !(held & W);
        counts.bursts_in_flight = reads.size() + writes.size() + aw.waiting + ar.waiting + !beats.empty();
    }

private:
    static constexpr uint32_t BEAT = sizeof(std::declval<Vboard>().m_axi_wdata);
    static constexpr int DDR_CLOCKS = 2;  // 200 MHz beside the core's 100
    static constexpr size_t DDR_QUEUE = 4;
    static constexpr uint32_t DDR_CONTROLLER_LATENCY = 10;  // core clocks added to each answer; an assumption

    struct Address { uint32_t address, length, size, kind; };
    struct Beat { uint8_t data[BEAT]; uint32_t strobes, last; };
    template <class Payload> struct Offer { bool waiting = false; Payload payload; };
    struct Burst {
        uint64_t address;
        uint8_t* bytes;  // null if the address is out of bounds
        uint32_t size, moved = 0, served = 0;
        uint64_t answer_at = 0;
        bool refused = false;
    };

    Vboard& core;
    const Knobs& knobs;
    Counts& counts;
    std::mt19937_64& random;
    Ddr ddr;
    std::deque<Burst> reads, writes;
    std::deque<Beat> beats;
    size_t filling = 0;  // the first of `writes` that still lacks data
    Offer<Address> aw, ar;
    Offer<Beat> w;
    bool r_taken = false, b_taken = false;

    void complain(const std::string& rule) {
        if (violation.empty()) violation = rule + " in clock " + std::to_string(counts.cycles);
    }

    template <class Payload>
    bool handshake(Offer<Payload>& offer, bool valid, bool ready, const Payload& payload, const char* name) {
        if (offer.waiting && (!valid || std::memcmp(&offer.payload, &payload, sizeof payload)))
            complain(std::string(name) + " changed before it was taken");
        offer = {valid && !ready, payload};
        return valid && ready;
    }

    Burst open(const Address& request) {
        Burst burst{request.address, nullptr, (request.length + 1) * BEAT};
        if (1u << request.size != BEAT || request.kind != 1 || burst.address % BEAT)
            complain("a burst is not an aligned INCR of the full width");
        if (burst.address % 4096 + burst.size > 4096) complain("a burst crosses 4 KB");
        for (const Region& region : regions)
            if (burst.address >= region.base && burst.address + burst.size <= region.base + region.size)
                burst.bytes = region.bytes + (burst.address - region.base);
        if (!burst.bytes) complain("a burst at " + std::to_string(burst.address) + " leaves its buffer");
        return burst;
    }

    void submit(bool write, Burst& burst) {
        counts.bytes_moved += burst.size;
        if (knobs.ddr) ddr.submit(write, burst.address, burst.size, &burst.served);
        else burst.served = burst.size;
    }

    void begin_read(const Address& request) {
        Burst& read = reads.emplace_back(open(request));
        for (const Burst& write : writes)
            if (read.address < write.address + write.size && write.address < read.address + read.size)
                complain("a read overtakes a write");
        submit(false, read);
    }

    // Data may come before its address. A burst goes to the DDR once it is whole.
    void store_beats() {
        for (; !beats.empty() && filling < writes.size(); beats.pop_front()) {
            Burst& burst = writes[filling];
            if (burst.moved == 0) burst.refused = ++counts.write_bursts == knobs.write_error_at;
            if (beats.front().strobes != (1u << BEAT) - 1) complain("a beat lacks strobes");
            if (burst.bytes && !burst.refused) std::memcpy(burst.bytes + burst.moved, beats.front().data, BEAT);
            burst.moved += BEAT;
            if (beats.front().last != (burst.moved == burst.size)) complain("WLAST is misplaced");
            if (burst.moved == burst.size) submit(true, writes[filling++]);
        }
    }

    // Whether `bytes` of the burst have been served, and the controller's latency has passed.
    bool answerable(Burst& burst, uint32_t bytes) const {
        if (burst.served < bytes) return false;
        if (!burst.answer_at) burst.answer_at = counts.cycles + (knobs.ddr ? DDR_CONTROLLER_LATENCY : 0);
        return counts.cycles >= burst.answer_at;
    }

    void offer_read_data(bool held) {
        if (r_taken) {
            core.m_axi_rvalid = 0;
            if (core.m_axi_rlast) reads.pop_front();
        }
        // The latency is a pipeline: it runs for each burst from the time that its first data is served.
        for (Burst& burst : reads)
            if (!answerable(burst, BEAT)) break;
        if (core.m_axi_rvalid || held || reads.empty()) return;
        Burst& burst = reads.front();
        if (!answerable(burst, burst.moved + BEAT)) return;
        const bool refused = ++counts.read_beats == knobs.read_error_at;
        if (burst.bytes && !refused) std::memcpy(&core.m_axi_rdata, burst.bytes + burst.moved, BEAT);
        burst.moved += BEAT;
        core.m_axi_rvalid = 1;
        core.m_axi_rlast = burst.moved == burst.size;
        core.m_axi_rresp = refused ? knobs.error_response : 0;
    }

    void offer_response(bool held) {
        if (b_taken) {
            core.m_axi_bvalid = 0;
            writes.pop_front();
            filling--;
        }
        if (core.m_axi_bvalid || writes.empty() || !answerable(writes.front(), writes.front().size) || held) return;
        core.m_axi_bvalid = 1;
        core.m_axi_bresp = writes.front().refused ? knobs.error_response : 0;
    }
};
