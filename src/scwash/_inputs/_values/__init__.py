"""What the numbers in a matrix are, and which genes can be tested.

`_evidence.py` measures the facts, `_verdicts.py` holds the rule, and `_scale.py` acts on its verdict. `_reads.py` finds
what a read is worth, from which `_genes.py` filters.
"""
