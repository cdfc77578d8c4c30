"""Pages to print. Importing its files imports matplotlib, but never pyplot or a display.

_document.py  The order of the pages, and those that hold words and tables.
_flow.py      Sets words and tables in columns.
_plots.py     The pages of plots.
"""
