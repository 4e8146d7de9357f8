"""The score, and what is known of each survivor."""

import tomllib
from collections import Counter
from pathlib import Path

from tb.mutation.kinds import KINDS

FLOOR = 0.8
"""The least share that must be caught. About one mutant in ten can change no result."""


def explanations():
    return {
        entry["key"]: entry["why"]
        for entry in tomllib.loads(Path(__file__).with_name("survivors.toml").read_text()).get("survivor", [])
    }


def describe(mutant, verdict):
    return f"{mutant.id} {verdict.outcome:8} {mutant.key} (line {mutant.line}) {verdict.reason}".rstrip()


def report(verdicts):
    """Prints the score of {mutant: verdict}, and returns whether it reaches the FLOOR."""
    counted = {mutant: verdict for mutant, verdict in verdicts.items() if verdict.outcome != "redrawn"}
    print()
    for (outcome, reason), count in Counter(verdicts.values()).most_common():
        print(f"{count:4} {outcome}{': ' * bool(reason)}{reason}")
    print()
    for kind in KINDS:
        outcomes = [verdict.outcome for mutant, verdict in counted.items() if mutant.kind == kind.__name__]
        print(f"{kind.__name__:9} {outcomes.count('caught')} of {len(outcomes)}")
    survivors, known = (
        [mutant for mutant, verdict in counted.items() if verdict.outcome == "survived"],
        explanations(),
    )
    for mutant in sorted(survivors, key=lambda mutant: mutant.key not in known):
        print(f"\n{describe(mutant, counted[mutant])}\n    {known.get(mutant.key, 'NOT EXPLAINED')}")
    caught, unexplained = len(counted) - len(survivors), sum(mutant.key not in known for mutant in survivors)
    print(f"\n{caught} of {len(counted)} mutants caught, with a floor of {FLOOR:.0%}")
    print(f"{unexplained} NOT EXPLAINED")
    return bool(counted) and caught >= FLOOR * len(counted)
