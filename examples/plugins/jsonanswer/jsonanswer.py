"""A driftcar plugin that gives 1 when a language model's logged answer is not
the JSON object that was asked for."""

import json
from collections.abc import Iterator, Sequence
from typing import NoReturn

from driftcar_plugin import Extractor, Observation, Record, serve


def refuse(constant: str) -> NoReturn:
    raise ValueError(f"{constant} is Python, not JSON")


def conforms(answer: str, required: Sequence[str]) -> bool:
    try:
        value = json.loads(answer, parse_constant=refuse)
    except (ValueError, RecursionError):
        return False
    return isinstance(value, dict) and all(key in value for key in required)


def setup(field: str = "answer", required: Sequence[str] = ()) -> Extractor:
    if isinstance(required, str):
        raise ValueError('required is a list of keys, such as ["name"]')

    def extract(record: Record) -> Iterator[Observation]:
        # A broken log line is not the model's fault, so it is skipped, not a 1.
        entry = record.json()
        yield Observation(not conforms(entry[field], required), [entry["model"]])

    return Extractor(extract, labels=["model"])


if __name__ == "__main__":
    serve(setup)
