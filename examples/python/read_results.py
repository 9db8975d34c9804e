"""Prints the connector's result events, one JSON object a line.

Reads JSON, and Avro in single-object encoding: the output without a Schema Registry.
"""

import argparse
import io
import json
import sys
import time
import uuid
from pathlib import Path

import fastavro
from confluent_kafka import Consumer, KafkaException
from fastavro.schema import fingerprint, to_parsing_canonical_form
from fastavro.types import AvroMessage, Schema

VERSIONS = Path(__file__).resolve().parents[2] / "schemas" / "versions"
MAGIC = b"\xc3\x01"
HEADER_SIZE = 10
PATIENCE_SECONDS = 60


def load_schemas() -> dict[bytes, Schema]:
    """Returns every version of every schema by the header of its records."""
    schemas: dict[bytes, Schema] = {}
    for path in VERSIONS.glob("*/*.avsc"):
        schema = fastavro.parse_schema(json.loads(path.read_bytes()))
        crc = fingerprint(to_parsing_canonical_form(schema), "CRC-64-AVRO")
        schemas[MAGIC + bytes.fromhex(crc)] = schema
    return schemas


def decode(value: bytes, schemas: dict[bytes, Schema]) -> AvroMessage:
    if value.startswith(b"{"):
        return json.loads(value)
    schema = schemas.get(value[:HEADER_SIZE])
    if schema is None:
        raise ValueError(f"not single-object Avro of a schema in {VERSIONS}")
    return fastavro.schemaless_reader(io.BytesIO(value[HEADER_SIZE:]), schema)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("brokers", help="host:port, separated by commas")
    parser.add_argument("topic", help="such as invoice.status")
    parser.add_argument("count", type=int, help="stop after this many events")
    args = parser.parse_args()

    schemas = load_schemas()
    consumer = Consumer(
        {
            "bootstrap.servers": args.brokers,
            "group.id": f"read-results-{uuid.uuid4()}",
            "auto.offset.reset": "earliest",
            "enable.auto.commit": False,
            # Without this you would also see events of aborted transactions.
            "isolation.level": "read_committed",
        }
    )
    consumer.subscribe([args.topic])
    try:
        for seen in range(args.count):
            deadline = time.monotonic() + PATIENCE_SECONDS
            while (message := consumer.poll(1)) is None:  # short polls let Ctrl-C through
                if time.monotonic() > deadline:
                    sys.exit(f"only {seen} of {args.count} events came")
            if message.error():
                raise KafkaException(message.error())
            print(json.dumps(decode(message.value() or b"", schemas), default=str), flush=True)
    finally:
        consumer.close()


if __name__ == "__main__":
    main()
