"""Workbooks, through calamine."""

import io
import re
import zipfile
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from ..._messages import InputError, arg
from ..._names import require
from ._numbers import AMBIGUOUS
from ._table import SEPARATOR, Table, check_size

_UNSAVED = re.compile(rb'<c (r="\w+")(?![^>]*t="str")[^>]*><f>([^<]*)</f>(?:<v ?/>|<v>(?:#NAME\?)?</v>)?</c>')
_WHOLE = re.compile(rb'<c (r="\w+") s="(\d+)"(?: t="n")?><v>(\d+)</v></c>')
_AS_TEXT = b'<c %b t="inlineStr"><is><t>%b</t></is></c>'


def read_workbook(path: Path, worksheet: str | None) -> list[Table]:
    """Read the named worksheet, or else each visible one."""
    try:
        book = CalamineWorkbook.from_filelike(_as_shown(path))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        if worksheet is not None:
            require(worksheet, book.sheet_names, arg("worksheet"), path.name)
        tables = []
        for name in [worksheet] if worksheet else names:
            rows = book.get_sheet_by_name(name, load_merged_cells=False).to_python(skip_empty_area=False)
            records = (SEPARATOR.join(map(_text, row)).rstrip(SEPARATOR) for row in rows)
            tables.append(Table.of(f"{path.name}[{name}]", enumerate(records, 1)))
    except (CalamineError, zipfile.BadZipFile, ElementTree.ParseError) as error:
        raise InputError(f"{path.name} is damaged, locked or not a workbook. Save it as CSV, TSV or xlsx.") from error
    return tables


def _text(value: object) -> str:
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(value)
        return f"{text}0" if "." in text and AMBIGUOUS.fullmatch(text) else text  # a stored 1.234 is surely not 1234
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).upper() if isinstance(value, bool) else str(value).replace("\u200b", "")


def _as_shown(path: Path) -> io.BytesIO:
    """Make text of the two kinds of label that calamine loses: 1 shown as 001, and "=x", a formula with no result."""
    if not zipfile.is_zipfile(path):
        return io.BytesIO(path.read_bytes())
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(shown := io.BytesIO(), "w") as new:
        check_size(path.name, 6 * sum(member.file_size for member in old.infolist()))
        styles = ElementTree.fromstring(old.read("xl/styles.xml") if "xl/styles.xml" in old.namelist() else "<none/>")
        codes = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind(".//{*}numFmt")}
        formats = [codes.get(each.get("numFmtId"), "") for each in styles.iterfind("{*}cellXfs/*")]
        digits = {b"%d" % style: len(code) for style, code in enumerate(formats) if set(code) == {"0"}}
        for name in old.namelist():
            xml = old.read(name)
            if b"<f>" in xml:
                xml = _UNSAVED.sub(_AS_TEXT % (rb"\1", rb"=\2"), xml)
            if digits:
                xml = _WHOLE.sub(lambda c: _AS_TEXT % (c[1], c[3].zfill(digits[c[2]])) if c[2] in digits else c[0], xml)
            new.writestr(name, xml)
    return io.BytesIO(shown.getvalue())
