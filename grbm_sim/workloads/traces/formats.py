"""Calling the reader of a file's format."""

from collections.abc import Iterator

from grbm_sim.workloads.traces import arc, binary, frames, plain, tables, workbooks
from grbm_sim.workloads.traces.decoding import lines_of
from grbm_sim.workloads.traces.detection import Detected
from grbm_sim.workloads.traces.json_text import json_values
from grbm_sim.workloads.traces.reading import Reading, Row
from grbm_sim.workloads.traces.records import record_rows


def file_rows(source: Reading, file: Detected) -> Iterator[Row]:
    match file.format:
        case "empty":
            return iter(())
        case "text":
            return plain.plain_rows(source, file.sample, file.blocks)
        case "words":
            return plain.word_rows(source, file.pieces)
        case "csv":
            return tables.delimited_rows(source, file.sample, lines_of(file.blocks))
        case "json":
            return record_rows(source, json_values(source, file.pieces))
        case "xlsx":
            return workbooks.workbook_rows(source, file.content)
        case "parquet":
            return frames.parquet_rows(source, file.content)
        case "npy":
            return binary.npy_rows(source, file.content.chunks)
        case "arc":
            return arc.arc_rows(source, file.blocks)
        case "oracle-general":
            return binary.oracle_general_rows(source, file.content.chunks)
        case _:  # a numpy integer type
            return binary.raw_key_rows(source, file.content.head, file.content.chunks)
