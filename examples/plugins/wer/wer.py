"""A driftcar plugin that gives the word error rate of a speech model's
transcript, against a correction that comes later."""

import re

from driftcar_plugin import Extractor, Observation, Record, serve


def words(text: str) -> list[str]:
    return re.findall(r"[\w']+", text.casefold())


def edits(heard: list[str], said: list[str]) -> int:
    """Return the fewest words to add, drop or replace to make them equal."""
    row = list(range(len(said) + 1))
    for i, heard_word in enumerate(heard, 1):
        above, row = row, [i]
        for j, said_word in enumerate(said):
            replace = above[j] + (heard_word != said_word)
            row.append(min(replace, above[j + 1] + 1, row[j] + 1))
    return row[-1]


def extract(record: Record) -> Observation:
    transcript, correction = record.pair()
    heard, said = words(transcript["text"]), words(correction["text"])
    rate = edits(heard, said) / max(len(said), 1)
    # Added words can take the rate above 1, which would skip the worst transcripts.
    return Observation(min(rate, 1.0), [transcript["model"]])


def setup() -> Extractor:
    return Extractor(extract, labels=["model"])


if __name__ == "__main__":
    serve(setup)
