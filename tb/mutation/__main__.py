"""Plants single faults in the hardware, and fails if the benches catch too few of them."""

import argparse
import json
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tb.mutation.coverage import report_coverage
from tb.mutation.judge import ROOT, Judge, Verdict
from tb.mutation.mutants import draw, shuffled
from tb.mutation.report import describe, report


def parse():
    parser = argparse.ArgumentParser(prog="python -m tb.mutation", description=__doc__)
    parser.add_argument("--seed", type=int, default=int(os.environ.get("UPRAMP_SEED", "1")))
    parser.add_argument("--count", type=int, default=100, help="mutants, not counting the redrawn")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument(
        "--again",
        nargs="*",
        metavar="ID",
        help="keep the last run's verdicts, except for these mutants or else the survivors",
    )
    parser.add_argument(
        "--only", nargs="+", default=[""], metavar="PATH", help="files or folders to draw from"
    )
    parser.add_argument("--no-coverage", action="store_true")
    return parser.parse_args()


def kept_verdicts(record, again, mutants):
    if again is None or not record.exists():
        return {}
    if unknown := set(again) - {mutant.id for mutant in mutants}:
        sys.exit(f"no mutant is called {', '.join(sorted(unknown))}")
    earlier = {key: Verdict(*fields) for key, fields in json.loads(record.read_text()).items()}
    return {
        mutant.key: earlier[mutant.key]
        for mutant in mutants
        if mutant.key in earlier
        and not (mutant.id in again if again else earlier[mutant.key].outcome == "survived")
    }


def run(judge, options, record):
    every = shuffled(judge.package, options.seed)
    mutants = [mutant for mutant in every if mutant.file.startswith(tuple(options.only))]
    verdicts = kept_verdicts(record, options.again, mutants)
    print(
        f"Seed {options.seed}: {options.count} of {len(mutants)} possible mutants. Logs: {judge.logs}",
        flush=True,
    )
    judge.check_original()
    with ThreadPoolExecutor(options.jobs) as pool:
        while batch := [
            mutant for mutant in draw(mutants, options.count, verdicts) if mutant.key not in verdicts
        ]:
            for mutant, verdict in zip(batch, pool.map(judge.verdict, batch), strict=True):
                verdicts[mutant.key] = verdict
                record.write_text(json.dumps(verdicts, indent=1))
                print(describe(mutant, verdict), flush=True)
    return report({mutant: verdicts[mutant.key] for mutant in draw(mutants, options.count, verdicts)})


def main():
    options = parse()
    logs = ROOT / "build" / "mutation" / f"seed-{options.seed}"
    logs.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="upramp-mutation-") as scratch:
        judge = Judge(Path(scratch), logs, options.seed)
        passed = run(judge, options, logs / "verdicts.json")
    if not options.no_coverage:
        report_coverage(options.seed, logs)
    print(f"{sum(os.times()[:4]) / 60:.1f} minutes of CPU")
    sys.exit(not passed)


if __name__ == "__main__":
    main()
