"""Gene sets as people have them: `_read.py` takes them from any form, and `_match.py` finds their genes in `var`."""
