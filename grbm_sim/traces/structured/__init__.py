"""Data whose values have types: frames, Parquet, arrays, records and binary traces."""
