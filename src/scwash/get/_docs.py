"""Docstring passages that the getters share, with each other and with the plots."""

from .._docs import documented

_ADATA = "adata\n    An object that a function of `tl` has written to."
_KEY = "key\n    The `key_added` of that call. Default: ``'mouthwash'`` if it is there, else the only result."
_WHICH = """group
    The level of `within`, if there are several.
contrast
    The tested level or named contrast, if there are several."""
_ALL = """group
    One level of `within`, or a list. Default: all.
contrast
    One tested level or named contrast, or a list. Default: all."""

PASSAGES = {
    "adata": _ADATA,
    "key": _KEY,
    "which": _WHICH,
    "all": _ALL,
    "fit": f"{_ADATA}\n{_KEY}\n{_WHICH}",
    "fits": f"{_ADATA}\n{_KEY}\n{_ALL}",
    "gene_symbols": """gene_symbols
    A column of `var` with names to use in place of `var_names`. A gene that has none keeps its own.""",
    "columns": """columns
    Columns of `obs`. Numbers are averaged over a sample's cells. Default: all that can be tested.""",
    "fitted": """>>> import scwash as sw
>>> adata = sw.datasets.geuvadis()
>>> sw.tl.mouthwash(adata, "sex")""",
}

SHARED_PASSAGES = {
    "shared": """adata
    An object that :func:`scwash.tl.share` has written to. If it shared across contrasts, read those for cell types.
key
    The `key_added` of that call.""",
    "contrasts": "contrast\n    One tested level or named contrast, or a list. Default: all.",
    "symbol": "gene_symbols\n    A column of `var` to add as `symbol`. A gene that has none keeps its own name.",
    "thirds": """>>> import scwash as sw
>>> adata = sw.datasets.geuvadis()
>>> adata.obs["third"] = ["a", "b", "c"] * 28 + ["a"]
>>> sw.tl.mouthwash(adata, "sex", within="third")
>>> sw.tl.share(adata)""",
}

doc = documented(**PASSAGES, **SHARED_PASSAGES)
