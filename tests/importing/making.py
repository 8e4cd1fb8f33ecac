"""Made-up files in the binary formats, and the options that many tests share."""

import io
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

WIDE = {"layout": "wide"}
AGEING = {"learning": {"half_life": "14d"}}
SEGMENTS = {"learning": {"segments": "auto"}}


def columns(item, value, **options):
    return {"item_column": item, "value_column": value, **options}


def saved(write, **options):
    file = io.BytesIO()
    write(file, **options)
    return file.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def parquet(**cells):
    return saved(lambda file: pq.write_table(pa.table(cells), file))


def workbook(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    return saved(book.save)


def edited(archive, old, new):
    """A workbook with some of its XML replaced."""
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        return zipped({name: opened.read(name).replace(old, new) for name in opened.namelist()})
