"""Find the genes that differ between the sexes in the bundled data, and save the results and a volcano plot."""

from pathlib import Path

import matplotlib.pyplot as plt

import scwash as sw

adata = sw.datasets.geuvadis()
sw.tl.mouthwash(adata, "sex", reference="female")

table = sw.get.results(adata, interval=0.95).join(adata.var, on="gene")
print(f"{table['called'].sum()} of {len(table):,} genes differ between men and women.\n")
top = table.head(15)[["symbol", "chromosome", "effect", "lower", "upper", "lfsr"]]
print(top.to_string(index=False, float_format="{:.3g}".format))

folder = Path("demo")
folder.mkdir(exist_ok=True)
adata.write_h5ad(folder / "geuvadis.h5ad")
sw.pl.volcano(adata, gene_symbols="symbol")
plt.savefig(folder / "volcano.png", dpi=150, bbox_inches="tight")
print(f"\nSaved {folder / 'geuvadis.h5ad'} and {folder / 'volcano.png'}.")
