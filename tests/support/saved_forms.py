"""One table as different people, systems and spreadsheets save it."""

import csv
import gzip
import io
import re

import openpyxl


def _delimited(rows, separator=",", quoting=csv.QUOTE_MINIMAL):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, quoting=quoting, lineterminator="\n").writerows(rows)
    return out.getvalue()


def _each(rows, change):
    return [[change(cell) for cell in row] for row in rows]


def _commas(rows):
    return _each(rows, lambda cell: re.sub(r"(?<=\d)\.(?=\d)", ",", cell))


def _padded(rows):
    width = max(map(len, rows))
    return [row + [""] * (width - len(row)) for row in rows]


def _workbook(rows):
    def typed(cell):
        return float(cell) if re.fullmatch(r"-?\d[\d.e+-]*", cell) else cell or None

    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes come first"])
    sheet = book.create_sheet("Data")
    for row in _each(rows, typed):
        sheet.append(row)
    book.save(out)
    return out.getvalue()


FORMS = {
    "utf-8 mark": lambda rows: _delimited(rows).encode("utf-8-sig"),
    "utf-16 tabs": lambda rows: _delimited(rows, "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda rows: _delimited(rows).encode("utf-16-be"),
    "code page": lambda rows: _delimited([["Gem\xe4\xdf Pr\xfcfung"], *rows]).encode("cp1252"),
    "cr": lambda rows: _delimited(rows).replace("\n", "\r"),
    "no last line end": lambda rows: _delimited(rows).rstrip("\n"),
    "european spreadsheet": lambda rows: _delimited(_commas(_padded(rows)), ";"),
    "quoted decimal commas": lambda rows: _delimited(_commas(rows)),
    "all quoted": lambda rows: _delimited(_padded(rows), quoting=csv.QUOTE_ALL),
    "capitals": lambda rows: _delimited(_each(rows, str.upper)),
    "spaces": lambda rows: _delimited(_each(rows, lambda cell: f" {cell}  ")),
    "typeset minus": lambda rows: _delimited(_each(rows, lambda cell: re.sub("^-", "\u2212", cell))),
    "title, empty rows": lambda rows: _delimited(
        [["Trial, 3"], [], *rows[:-9], [], ["", ""], *rows[-9:], []]
    ),
    "gzip": lambda rows: gzip.compress(_delimited(rows).encode()),
    "xlsx": _workbook,
}


def rows_of(text):
    separator = "\t" if "\t" in text else ";" if ";" in text else ","
    return [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(text), delimiter=separator)]
