"""Claims files and request logs, as people save them.

`source` fetches the bytes. `delimited`, `workbook` and `parquet` turn them into a `Sheet`, whose
header `layout` finds. `columns` picks the columns, `rows` sets aside the rows that are not data,
and `numbers` and `times` read the cells. `claims` and `trace` put these steps together.
"""
