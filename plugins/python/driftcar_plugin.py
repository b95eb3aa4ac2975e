"""The kit for writing a driftcar extractor in Python.

It needs grpcio, protobuf, and extractor_pb2.py beside it. A plugin calls
serve() with a function that takes the extractor block's body as keyword
arguments and returns an Extractor.
"""

from __future__ import annotations

import json
import os
import re
import signal
import sys
import traceback
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import grpc

import extractor_pb2 as pb

PROTOCOL_VERSION = 1

# How far driftcar lets a value miss the range from 0 to 1.
_ROUNDING_TOLERANCE = 1e-6

_QUOTED = re.compile(r' *"([^"]*(?:""[^"]*)*)("?)')
# What driftcar trims. str.strip() alone would also take four control characters.
_SPACES = "".join(c for c in map(chr, range(0x3001)) if c.isspace())
_SPACES = _SPACES.translate(dict.fromkeys(range(0x1C, 0x20)))


def _cells(text: str, separator: str) -> Iterable[str]:
    """Split a CSV row as driftcar does."""
    start = 0
    while start <= len(text):
        content = ""
        if quoted := _QUOTED.match(text, start):
            if not quoted[2]:
                raise ValueError("a quote is never closed")
            content, start = quoted[1].replace('""', '"'), quoted.end()
        end = text.find(separator, start)
        if end < 0:
            end = len(text)
        yield content + text[start:end].strip(_SPACES)
        start = end + 1


class Record(NamedTuple):
    """One line of a log, or one row of a CSV file."""

    text: str
    source: str = ""
    header: Sequence[str] = ()
    separator: str = ","

    def json(self) -> Any:
        return json.loads(self.text)

    def pair(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the record and the truth that a join gave to the plugin.

        Their fields are strings, unless the source was JSON.
        """
        try:
            pair = self.json()
            return pair["record"], pair["truth"]
        except (ValueError, KeyError, TypeError):
            raise ValueError(
                'no pair; name the plugin inside an extractor "join" block'
            ) from None

    def csv(self) -> dict[str, str]:
        """Return the record's cells by their column names.

        Spaces around a cell are dropped, unless they are inside its quotes.
        A short row lacks its last columns.
        """
        if not self.header:
            raise ValueError("no header; set the source's format to csv")
        cells = list(_cells(self.text, self.separator))
        if any(cells[len(self.header):]):
            raise ValueError("the row has more cells than the header")
        row: dict[str, str] = {}
        for name, cell in zip(self.header, cells):
            row.setdefault(name, cell)
        return row


class Observation(NamedTuple):
    """A bit, a value from 0 to 1, or with a larger total a block of counts."""

    ones: float
    labels: Sequence[str] = ()  # a value for each of Extractor.labels
    total: int = 1
    time: float = 0  # Unix seconds; 0 is the record's own time


def _is_value(ones: float, total: int) -> bool:
    return total == 1 and (isinstance(ones, float) or ones not in (0, 1))


@dataclass(frozen=True)
class Extractor:
    """Turns each record into any number of observations.

    An exception skips that record alone. After a crash, records come again,
    so the result should depend on nothing but the record.
    """

    extract: Callable[[Record], Iterable[Observation] | Observation | None]
    labels: Sequence[str] = ()

    def run(self, record: Record) -> list[Observation]:
        """Return what driftcar would get for a record. Use it in tests."""
        observations = self._observe(record)
        for ones, _, total, _ in observations:
            if not -_ROUNDING_TOLERANCE <= ones <= total + _ROUNDING_TOLERANCE:
                raise ValueError(f"{ones} is not a number from 0 to 1")
        return observations

    def _observe(self, record: Record) -> list[Observation]:
        """Check all but a value's range, which driftcar explains better."""
        got = self.extract(record) or ()
        observations = [got] if isinstance(got, Observation) else list(got)
        for ones, labels, total, time in observations:
            if isinstance(labels, str) or len(labels) != len(self.labels):
                raise ValueError(f"give a list of {len(self.labels)} labels")
            is_count = 0 <= ones <= total < 2**53 and ones % 1 == total % 1 == 0
            if not is_count and total != 1:
                raise ValueError(f"{ones} of {total} is not a count")
            if not 0 <= time < 9e9:
                raise ValueError(f"{time} is not a time in Unix seconds")
        return observations


def _text(value: object) -> str:
    """Return text that protobuf takes, which a lone surrogate is not."""
    return str(value).encode(errors="replace").decode()


class _Server:
    def __init__(self, setup: Callable[..., Extractor]) -> None:
        self.setup = setup
        self.traced: set[type] = set()

    def configure(
        self, request: pb.ConfigureRequest, context: Any
    ) -> pb.ConfigureResponse:
        self.reads_values = request.reads_values
        try:
            self.extractor = self.setup(**json.loads(request.config_json))
        except Exception as error:
            context.abort(grpc.StatusCode.INVALID_ARGUMENT, _text(error))
        return pb.ConfigureResponse(label_names=self.extractor.labels)

    def extract(self, request: pb.ExtractRequest, _: Any) -> pb.ExtractResponse:
        data, header, end = request.data, tuple(request.header), 0
        source, separator = request.source, request.separator
        reply = pb.ExtractResponse(records=len(request.lengths))
        sets: dict[tuple[str, ...], int] = {}
        rows, values = [], []
        for index, length in enumerate(request.lengths):
            start, end = end, end + length
            text = data[start:end].decode(errors="replace")
            try:
                got = self.observe(Record(text, source, header, separator))
            except Exception as error:
                reply.errors.append(self.report(index, error))
                continue
            for ones, labels, total, time, value in got:
                label_set = sets.setdefault(tuple(map(str, labels)), len(sets))
                nanos = round(time * 1e6) * 1000
                rows.append((index, ones, total, label_set, nanos))
                values.append(value)
        columns = reply.record, reply.ones, reply.total, reply.label_set, reply.time
        for column, entries in zip(columns, zip(*rows)):
            column.extend(entries)
        if any(values):
            reply.value.extend(values)
        reply.label_sets.extend(pb.LabelSet(values=map(_text, s)) for s in sets)
        return reply

    def observe(self, record: Record) -> list[tuple[Any, ...]]:
        """Return each observation's ones, labels, total, time and value."""
        got: list[tuple[Any, ...]] = []
        for ones, labels, total, time in self.extractor._observe(record):
            if not _is_value(ones, total):
                got.append((int(ones), labels, int(total), time, 0.0))
            elif self.reads_values:
                got.append((0, labels, 1, time, float(ones)))
            else:
                raise ValueError(
                    "the plugin gave a value from 0 to 1, and this driftcar "
                    "takes only bits and counts; upgrade driftcar"
                )
        return got

    def report(self, index: int, error: Exception) -> pb.RecordError:
        # These two mean a bad record. Of any other, one traceback will do.
        expected = isinstance(error, (KeyError, ValueError))
        if not expected and type(error) not in self.traced:
            self.traced.add(type(error))
            traceback.print_exc()
        message = _text(f"{type(error).__name__}: {error}")[:1000]
        return pb.RecordError(record=index, message=message)


def serve(setup: Callable[..., Extractor]) -> None:
    """Run a plugin until driftcar stops it, or dies.

    An exception from setup rejects the config. Whatever the plugin prints
    appears in driftcar's log.
    """
    if os.environ.get("DRIFTCAR_PLUGIN") != "extractor":
        sys.exit(
            "This is a driftcar plugin. Try it with: "
            f"driftcar plugin test 'python3 {sys.argv[0]}' SAMPLE"
        )
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    plugin = _Server(setup)
    methods = {
        "Configure": grpc.unary_unary_rpc_method_handler(
            plugin.configure,
            pb.ConfigureRequest.FromString,
            pb.ConfigureResponse.SerializeToString,
        ),
        "Extract": grpc.unary_unary_rpc_method_handler(
            plugin.extract,
            pb.ExtractRequest.FromString,
            pb.ExtractResponse.SerializeToString,
        ),
    }
    service = "driftcar.extractor.v1.Extractor"
    handler = grpc.method_handlers_generic_handler(service, methods)
    server = grpc.server(ThreadPoolExecutor(1), [handler])
    path = os.path.join(os.environ["PLUGIN_UNIX_SOCKET_DIR"], "socket")
    server.add_insecure_port(f"unix:{path}")
    server.start()
    print(f"1|{PROTOCOL_VERSION}|unix|{path}|grpc", flush=True)
    # driftcar holds the other end, so this ends even if it is killed.
    sys.stdin.read()
    os._exit(0)
