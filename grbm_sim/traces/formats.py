"""Calling the reader of a file's format."""

from collections.abc import Iterator

from grbm_sim.traces.detection import Detected
from grbm_sim.traces.open_trace import OpenTrace, Row
from grbm_sim.traces.structured import arrays, frames, oracle_general
from grbm_sim.traces.structured.records import record_rows
from grbm_sim.traces.tables import delimited
from grbm_sim.traces.text import arc, plain
from grbm_sim.traces.text.decoding import lines_of
from grbm_sim.traces.text.json_stream import json_values
from grbm_sim.traces.workbooks import trace_sheet


def file_rows(source: OpenTrace, file: Detected) -> Iterator[Row]:
    match file.format:
        case "empty":
            return iter(())
        case "text":
            return plain.plain_rows(source, file.sample, file.blocks)
        case "words":
            return plain.word_rows(source, file.pieces)
        case "csv":
            return delimited.delimited_rows(source, file.sample, lines_of(file.blocks))
        case "json":
            return record_rows(source, json_values(source, file.pieces))
        case "xlsx":
            return trace_sheet.workbook_rows(source, file.content)
        case "parquet":
            return frames.parquet_rows(source, file.content)
        case "npy":
            return arrays.npy_rows(source, file.content.chunks)
        case "arc":
            return arc.arc_rows(source, file.blocks)
        case "oracle-general":
            return oracle_general.oracle_general_rows(source, file.content.chunks)
        case _:  # a numpy integer type
            return arrays.raw_key_rows(source, file.content.head, file.content.chunks)
