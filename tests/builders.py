"""Small simulated studies, and the forms in which they can be stored."""

import warnings
from contextlib import contextmanager

import anndata as ad
import numpy as np
import pandas as pd
from scipy import sparse

import scwash as sw

METHODS = ("mouthwash", "backwash", "ols", "voom", "sva", "cate", "ruv", "leapp")
RATES = ["lfsr", "lfdr", "svalue", "qvalue", "pvalue"]
CHANGED = 20
"""The first this many genes have a log2 effect of ±2 in group b, and in no other group."""


def _genes(rng, p, level):
    effect = np.zeros(p)
    effect[:CHANGED] = np.resize([2.0, -2.0], CHANGED)[:p]
    var = pd.DataFrame({"effect": effect, "control": np.arange(p) >= p // 2}, [f"g{j}" for j in range(p)])
    return var, rng.normal(level, 0.7, p)


def bulk(n=16, p=200, levels="ab", seed=0):
    """Counts below 2¹⁵ with one hidden factor, a numeric covariate and a batch."""
    rng = np.random.default_rng(seed)
    var, base = _genes(rng, p, 7)
    obs = pd.DataFrame(
        {
            "group": pd.Categorical(np.resize(list(levels), n)),
            "age": rng.uniform(20, 70, n),
            "batch": pd.Categorical(np.where(np.arange(n) < n // 2, "early", "late")),
        },
        [f"s{i}" for i in range(n)],
    )
    logs = base + np.outer(obs["group"] == "b", var["effect"]) + rng.normal(0, 0.2, (n, 1))
    logs += np.outer(rng.normal(size=n), rng.normal(0, 0.3, p)) + rng.normal(0, 0.2, (n, p))
    return ad.AnnData(rng.poisson(2**logs), obs=obs, var=var)


def logged(**arguments):
    """`bulk` as log2 values whose base does not show, like an array's."""
    adata = bulk(**arguments)
    adata.X = np.log2(adata.X + 0.5)
    return adata


def cells(donors=8, each=12, p=120, *, paired=False, seed=0):
    """Sparse counts below 2⁷, with `each` cells for every donor, cell type and, if `paired`, group."""
    rng = np.random.default_rng(seed)
    var, base = _genes(rng, p, 0.5)
    grid = pd.MultiIndex.from_product([range(donors), ["B", "L2/3"], range(1 + paired), range(each)])
    donor, kind, visit, _ = (grid.get_level_values(level).to_numpy() for level in range(4))
    group = visit if paired else donor % 2
    obs = pd.DataFrame(
        {
            "donor": pd.Categorical([f"d{i}" for i in donor]),
            "cell_type": pd.Categorical(kind.astype(str)),
            "group": pd.Categorical(np.array(["a", "b"])[group]),
            "age": rng.uniform(20, 70, donors)[donor],
            "depth": rng.normal(0, 0.2, len(donor)),
        },
        [f"c{i}" for i in range(len(donor))],
    )
    logs = base + np.outer(group, var["effect"]) + rng.normal(0, 0.6 if paired else 0.15, (donors, p))[donor]
    counts = np.minimum(rng.poisson(2 ** (logs + obs[["depth"]].to_numpy())), 127)
    order = rng.permutation(len(obs))
    return ad.AnnData(sparse.csr_matrix(counts[order].astype(np.float32)), obs=obs.iloc[order], var=var)


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else np.array(matrix)


def with_x(adata, matrix):
    return ad.AnnData(matrix, obs=adata.obs.copy(), var=adata.var.copy())


def fit(adata, test="group", method="mouthwash", **arguments):
    """Fit in place. Return the tables of all fits, one below the other."""
    if method == "ruv":
        arguments.setdefault("controls", "control")
    getattr(sw.tl, method)(adata, test, **arguments)
    return tables(adata, arguments.get("key_added", method))


def tables(adata, key="mouthwash"):
    fits = adata.uns[key]["fits"]
    return pd.concat([adata.varm[name] for name in fits["fit"][fits["status"] == "ok"]])


def assert_same(first, second, tolerance=1e-6):
    """Assert that two tables of results agree row by row."""
    assert list(first["status"]) == list(second["status"])
    for name in first.columns.drop("status"):
        np.testing.assert_allclose(
            first[name].astype(float), second[name].astype(float), tolerance, tolerance, err_msg=name
        )


def assert_finds_the_effects(table, size=2.0):
    changed = table.iloc[:CHANGED]
    assert (changed["qvalue"] < 0.05).mean() >= 0.9
    assert abs(np.nanmedian(changed["effect"] * np.resize([1, -1], CHANGED)) / size - 1) < 0.2
    assert (table["qvalue"].iloc[CHANGED:] < 0.01).sum() <= 3


def assert_untouched(adata):
    assert [*adata.uns, *adata.varm, *adata.obsm] == []


@contextmanager
def ignoring(*messages, category=Warning):
    """Drop the warnings that start with these patterns."""
    with warnings.catch_warnings():
        for message in messages:
            warnings.filterwarnings("ignore", message, category)
        yield


def unadvised():
    """Drop scwash's own warnings, where they are not what is tested."""
    return ignoring("", category=sw.ScwashWarning)


def save(adata, path):
    """Write h5ad or zarr, as the suffix says."""
    # anndata 0.12 announces changes of its zarr defaults, and zarr that consolidated metadata is not yet standard.
    with ignoring("Writing zarr v2", "Consolidated metadata", "zarr v3 autosharding"):
        (adata.write_zarr if path.suffix == ".zarr" else adata.write_h5ad)(path)
    return path


def reloaded(adata, path):
    return (ad.read_zarr if path.suffix == ".zarr" else ad.read_h5ad)(save(adata, path))


def _read_only(matrix):
    for array in (matrix.data, matrix.indices, matrix.indptr) if sparse.issparse(matrix) else (matrix,):
        array.flags.writeable = False
    return matrix


def _repeated_entries(x):
    """CSR in which each count is split over two entries, as joining files can leave it."""
    both = sparse.csr_matrix(np.hstack([x // 2, x - x // 2]))
    return sparse.csr_matrix((both.data, both.indices % x.shape[1], both.indptr), x.shape)


def _dask(x, convert, chunks):
    import dask.array as da

    return da.from_array(x, chunks).map_blocks(convert, meta=convert(np.zeros((0, 0), x.dtype)))


def _in_memory(convert):
    return lambda adata, _: with_x(adata, convert(dense(adata.X).astype(np.int64)))


def _on_disk(convert, name, read):
    return lambda adata, folder: read(save(_in_memory(convert)(adata, folder), folder / name))


def _backed(path):
    return ad.read_h5ad(path, backed="r")


def _lazy(path):
    return ad.experimental.read_lazy(path)


def _in_zarr(x):
    """Leave the matrix in a zarr store, without dask."""
    import zarr

    group = zarr.open_group()
    with ignoring("zarr v3 autosharding"):
        ad.io.write_elem(group, "X", x)
    x = group["X"]
    return x if isinstance(x, zarr.Array) else ad.io.sparse_dataset(x)


def _view(adata, _):
    padded = ad.concat([adata, adata[:3]], index_unique="-", merge="same")
    return padded[: adata.n_obs]


def _layer_only(adata, _):
    return ad.AnnData(obs=adata.obs.copy(), var=adata.var.copy(), layers={"counts": adata.X.copy()})


_LAYOUTS = {"dense": np.asarray, "csr": sparse.csr_matrix, "csc": sparse.csc_matrix}
FORMS = {
    **{name: _in_memory(convert) for name, convert in _LAYOUTS.items()},
    "csr_array": _in_memory(sparse.csr_array),
    "csc_array": _in_memory(sparse.csc_array),
    "fortran": _in_memory(np.asfortranarray),
    "masked": _in_memory(np.ma.masked_array),
    "repeated_entries": _in_memory(_repeated_entries),
    **{
        f"{name}_{dtype}": _in_memory(lambda x, convert=convert, dtype=dtype: convert(x.astype(dtype)))
        for name, convert in _LAYOUTS.items()
        for dtype in ("int8", "uint8", "uint64", "float32", "longdouble", *["float16", ">i4"] * (name == "dense"))
    },
    **{
        f"read_only_{name}": _in_memory(lambda x, convert=convert: _read_only(convert(x.astype(float))))
        for name, convert in _LAYOUTS.items()
    },
    **{f"dask_{name}": _in_memory(lambda x, c=convert: _dask(x, c, (70, 50))) for name, convert in _LAYOUTS.items()},
    **{f"backed_{name}": _on_disk(convert, "x.h5ad", _backed) for name, convert in _LAYOUTS.items()},
    **{f"zarr_{name}": _in_memory(lambda x, c=convert: _in_zarr(c(x))) for name, convert in _LAYOUTS.items()},
    **{f"lazy_{name}": _on_disk(convert, "x.h5ad", _lazy) for name, convert in _LAYOUTS.items()},
    "lazy_zarr": _on_disk(sparse.csr_matrix, "x.zarr", _lazy),
    "view": _view,
    "layer_only": _layer_only,
}
"""From an AnnData of counts below 2⁷ and a folder, to the same data in another form."""
