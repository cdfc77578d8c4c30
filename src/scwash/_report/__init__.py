"""A result as one file to send to a colleague.

_write.py     Checks the destination, and hands the report to its format.
_contents.py  What both formats say.
_origin.py    The input and the call.
_methods.py   The paragraph for a methods section.
_glossary.py  The headings of the tables, and the terms in them.
_html/        A page to explore. It needs the extra `report`.
_pdf/         Pages to print.
"""

from ._write import write_report

__all__ = ["write_report"]
