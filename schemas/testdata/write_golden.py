"""For each schema of a frozen version, writes an event that has every field set.

NAME.avro is fastavro's single-object encoding of it, NAME.json the same values in plain JSON.
usage: write_golden.py SCHEMA_FOLDER OUTPUT_FOLDER
"""

import base64
import datetime
import decimal
import io
import json
import random
import sys
from pathlib import Path
from typing import Any

import fastavro
from fastavro.schema import fingerprint, to_parsing_canonical_form


def invent(schema: Any, named: dict[str, Any], chance: random.Random, rate: bool = False) -> object:
    if isinstance(schema, list):
        return invent(schema[-1], named, chance, rate)
    if isinstance(schema, str):
        schema = named.get(schema, {"type": schema})
    match schema.get("logicalType", schema["type"]):
        case "record":
            return {
                field["name"]: invent(field["type"], named, chance, field.get("navstream.kind") == "rate")
                for field in schema["fields"]
            }
        case "array":
            return [invent(schema["items"], named, chance)]
        case "enum":
            return chance.choice([s for s in schema["symbols"] if s != schema["default"]])
        case "decimal":
            most = 10 ** (schema["scale"] if rate else chance.randint(1, schema["precision"])) - 1
            return decimal.Decimal(chance.randint(0 if rate else -most, most)).scaleb(-schema["scale"])
        case "date":
            return datetime.date(2026, 1, 1) + datetime.timedelta(days=chance.randrange(365))
        case "timestamp-millis":
            return datetime.datetime(2026, 12, 14, 8, 30, 5, 120_000, datetime.UTC)
        case "string":
            return f"őű{chance.randrange(1000)}"
        case "bytes":
            return chance.randbytes(8)
        case "int" | "long":
            return chance.randrange(1, 2**31)
        case "boolean":
            return True
    raise ValueError(f"no value for {schema}")


def spell(value: object) -> str:
    return base64.b64encode(value).decode() if isinstance(value, bytes) else str(value)


def main(schemas: Path, output: Path) -> None:
    for path in schemas.glob("*.avsc"):
        named: dict[str, Any] = {}
        schema = fastavro.parse_schema(json.loads(path.read_bytes()), named)
        event = invent(schema, named, random.Random(1))
        body = io.BytesIO()
        fastavro.schemaless_writer(body, schema, event)
        if fastavro.schemaless_reader(io.BytesIO(body.getvalue()), schema) != event:
            raise ValueError(f"fastavro does not read back {path}")
        crc = bytes.fromhex(fingerprint(to_parsing_canonical_form(schema), "CRC-64-AVRO"))
        (output / f"{path.stem}.avro").write_bytes(b"\xc3\x01" + crc + body.getvalue())
        (output / f"{path.stem}.json").write_text(json.dumps(event, default=spell, ensure_ascii=False) + "\n", "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
