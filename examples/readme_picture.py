"""Draw the picture of the README and of the manual's front page: `python examples/readme_picture.py`."""

from pathlib import Path

import matplotlib.pyplot as plt

import scwash as sw

PICTURE = Path(__file__).parents[1] / "docs" / "_static" / "example.png"

adata = sw.datasets.geuvadis()
sw.tl.mouthwash(adata, "sex", reference="female")

fig, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
sw.pl.volcano(adata, gene_symbols="symbol", ax=left)
sw.pl.heatmap(adata, genes=16, gene_symbols="symbol", ax=right)
fig.savefig(PICTURE, dpi=120)
