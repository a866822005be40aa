"""What to do in place of each keyword that pandas' or Polars' `read_csv` has."""

_OURS = {
    "delimiter": "sep separator delim_whitespace",
    "columns": "usecols",
    "type": "dtype dtypes schema_overrides",
    "limit": "nrows n_rows",
    "skip_lines": "skiprows skip_rows",
    "drop_lines": "skipfooter",
    "drop_records": "skip_rows_after_header",
    "header": "has_header",
    "names": "new_columns",
    "null": "na_values null_values keep_default_na na_filter",
    "quote": "quotechar quote_char quoting",
    "escape": "escapechar doublequote",
    "comment": "comment_prefix comment_char",
    "trim": "skipinitialspace",
    "decimal": "decimal_comma",
    "date_order": "dayfirst",
    "date_format": "date_parser",
    "on_error": "on_bad_lines error_bad_lines ignore_errors encoding_errors",
    "ragged": "truncate_ragged_lines",
    "infer_rows": "infer_schema_length",
    "all_strings": "infer_schema",
    "skip_empty_records": "skip_blank_lines",
    "default": "missing_utf8_is_empty_string",
    "filename": "include_file_paths",
    "threads": "n_threads",
    "format": "dialect",
}

_OTHERWISE = {
    "open_csv reads a table in batches": "chunksize iterator batch_size low_memory",
    "dates are detected, and 'date_format' or 'type' declares them": "parse_dates try_parse_dates",
    "an input's compression is detected": "compression",
    "line ends are detected": "lineterminator eol_char",
    "folders and patterns are read as such": "glob hive_partitioning",
    "do that to the frame that you make of the table": (
        "index_col converters dtype_backend true_values false_values row_index_name row_index_offset rechunk"
    ),
}

ADVICE = {theirs: f"did you mean {ours!r}?" for ours, names in _OURS.items() for theirs in names.split()} | {
    theirs: advice for advice, names in _OTHERWISE.items() for theirs in names.split()
}
