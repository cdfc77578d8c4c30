"""The storage format, which `docs/storage.md` specifies. Each file imports only from those above it.

_format.py         The names of the entries.
_write.py          Put a call's entries into an AnnData.
_load.py           One stored fit or comparison, read back.
_select.py         Find them by key, group and contrast.
_layout.py         Fits, laid out as entries; `_shared_layout.py` and `_comparison.py` do so for the other results.
_gene_sets.py      The tests of gene sets, which join their fits' record: written and read back.
"""
