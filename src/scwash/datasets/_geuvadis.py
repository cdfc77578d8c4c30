"""The GEUVADIS cell lines."""

from importlib.resources import as_file, files

from anndata import AnnData, read_h5ad


def geuvadis() -> AnnData:
    """Load raw RNA-seq counts of 10,101 genes in cell lines from 85 people.

    The data are from the GEUVADIS study (Lappalainen et al. 2013), as distributed under the MIT licence in
    Bioconductor's DEGreport. The notice, ``geuvadis.COPYRIGHT.txt``, ships beside the file. Genes were filtered
    upstream, so XIST is absent. Symbols and chromosomes are from NCBI Gene.

    Returns
    -------
    Counts in `X`, ``obs["sex"]``, ``var["symbol"]`` and ``var["chromosome"]``.

    Examples
    --------
    >>> import scwash as sw
    >>> sw.datasets.geuvadis().shape
    (85, 10101)
    """
    with as_file(files(__package__) / "geuvadis.h5ad") as path:
        return read_h5ad(path)
