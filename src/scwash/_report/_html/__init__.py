"""A page to explore, in one file.

_document.py  Fills the template, and puts the styles, the scripts and the data into it.
_data.py      What the scripts get: the names of the genes, and each fit's results.
_samples.py   Each fit's samples and their values.
_packing.py   Makes all of that small. `page/unpack.js` undoes it.
page/         The template, the styles and the scripts. Start at `main.js`.
"""
