"""Docstring passages that the getters share, with each other and with the plots."""

from .._docs import documented

_KEY = """adata
    An object that a function of `tl` has written to.
key
    The `key_added` of that call."""

PASSAGES = {
    "fit": f"""{_KEY}
group
    The level of `within`, if there are several.
contrast
    The tested level or named contrast, if there are several.""",
    "fits": f"""{_KEY}
group
    One level of `within`. Default: all.
contrast
    One tested level, or named contrast. Default: all.""",
    "gene_symbols": """gene_symbols
    A column of `var` with names to use in place of `var_names`. A gene that has none keeps its own.""",
    "fitted": """>>> import scwash as sw
>>> adata = sw.datasets.geuvadis()
>>> sw.tl.mouthwash(adata, "sex")""",
}

doc = documented(**PASSAGES)
