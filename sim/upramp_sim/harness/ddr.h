// The timing of 32-bit DDR SDRAM at 200 MHz, one command a clock. It holds no data.
//
// The controller is the plainest that keeps rows open: it serves bursts in the order that they came,
// and does not open the next row while data still flows.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <deque>

#include "shared.h"

class Ddr {
public:
    // Micron MT46V32M16-5B, two side by side, in clocks of 5 ns. docs/evidence/performance.md gives the sources.
    static constexpr uint64_t CL = 3, tRCD = 3, tRP = 3, tRAS = 8, tRC = 11, tRRD = 2, tWR = 3, tWTR = 2;
    static constexpr uint64_t WRITE_LATENCY = 1, tRFC = 14, tREFI = 1562;
    static constexpr uint32_t BANKS = 4, ROW_BYTES = 4096;
    // One column command moves four 32-bit words, two in each clock.
    static constexpr uint32_t ACCESS_BYTES = 16, ACCESS_CLOCKS = 2;

    explicit Ddr(Counts& counts) : counts(counts) {}

    // `*served` rises by ACCESS_BYTES each time that much has crossed the data bus.
    void submit(bool write, uint32_t address, uint32_t bytes, uint32_t* served) {
        requests.push_back({write, address, bytes, served, true});
    }

    void forget() {
        requests.clear();
        transfers.clear();
    }

    void tick() {
        if (now >= refresh_due) refresh();
        else if (!requests.empty()) serve(requests.front());
        now++;
        counts.ddr_clocks++;
        while (!transfers.empty() && transfers.front().end <= now) {
            *transfers.front().served += ACCESS_BYTES;
            counts.ddr_data_clocks += ACCESS_CLOCKS;
            transfers.pop_front();
        }
    }

private:
    static constexpr int64_t CLOSED = -1;
    struct Bank { int64_t row = CLOSED; uint64_t activate_at = 0, column_at = 0, precharge_at = 0; };
    struct Request { bool write; uint32_t address, bytes; uint32_t* served; bool fresh; };
    struct Transfer { uint64_t end; uint32_t* served; };

    Counts& counts;
    std::array<Bank, BANKS> banks;
    std::deque<Request> requests;
    std::deque<Transfer> transfers;
    uint64_t now = 0, read_at = 0, write_at = 0, refresh_due = tREFI;

    void hold(uint64_t& until, uint64_t clocks) const { until = std::max(until, now + clocks); }

    void close(Bank& bank) {
        bank.row = CLOSED;
        hold(bank.activate_at, tRP);
    }

    void refresh() {
        auto all = [&](auto test) { return std::all_of(banks.begin(), banks.end(), test); };
        if (!all([](Bank& bank) { return bank.row == CLOSED; })) {
            if (all([&](Bank& bank) { return now >= bank.precharge_at; }))
                for (Bank& bank : banks) close(bank);
        } else if (all([&](Bank& bank) { return now >= bank.activate_at; })) {
            for (Bank& bank : banks) hold(bank.activate_at, tRFC);
            refresh_due += tREFI;
        }
    }

    // An address is {row, bank, column}.
    void serve(Request& request) {
        Bank& bank = banks[request.address / ROW_BYTES % BANKS];
        const int64_t row = request.address / ROW_BYTES / BANKS;
        if (request.fresh) {
            request.fresh = false;
            counts.ddr_bursts++;
            counts.ddr_row_hits += bank.row == row;
        }
        if (bank.row == row) {
            if (now >= bank.column_at && now >= (request.write ? write_at : read_at)) access(request, bank);
        } else if (bank.row != CLOSED) {
            if (now >= bank.precharge_at) close(bank);
        } else if (now >= bank.activate_at) {
            bank.row = row;
            hold(bank.column_at, tRCD);
            hold(bank.precharge_at, tRAS);
            hold(bank.activate_at, tRC);
            for (Bank& other : banks) hold(other.activate_at, tRRD);
        }
    }

    void access(Request& request, Bank& bank) {
        const uint64_t data_ends = (request.write ? WRITE_LATENCY : CL) + ACCESS_CLOCKS;
        hold(read_at, request.write ? data_ends + tWTR : ACCESS_CLOCKS);
        hold(write_at, request.write ? ACCESS_CLOCKS : data_ends);
        hold(bank.precharge_at, request.write ? data_ends + tWR : ACCESS_CLOCKS);
        transfers.push_back({now + data_ends, request.served});
        request.address += ACCESS_BYTES;
        request.bytes -= std::min(request.bytes, ACCESS_BYTES);
        if (request.bytes == 0) requests.pop_front();
    }
};
