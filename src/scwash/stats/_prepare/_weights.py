"""Weights that make noisy samples count for less.

A sample is noisy as far as the other samples, in any mixture, fail to predict it across the genes. What they leave is
1/Pᵢᵢ, where P is the inverse of the samples' cross-product. The groups' labels play no part in that, so a sample that
resembles the other group is well predicted. It keeps its weight, and so goes on revealing the batch that it came from.
"""

import numpy as np

from .._constants import EIGENVALUE_FLOOR, WEIGHT_CAP, WEIGHT_DAMPING, WEIGHT_PASSES
from .._types import Floats
from ._rotate import FEW_SAMPLES, FITTED, Rotation


def sample_weights(rotation: Rotation, scale: Floats, constant: Floats, unseen: Floats | float = 0.0) -> Floats:
    """Return weights that equalise the noise, with each gene divided by its `scale` and taken about a `constant`.

    Missing values are expected to add `unseen` to the cross-product.
    """
    if len(rotation.design) > FEW_SAMPLES:  # no one sample moves the fit or stands for a batch, so residuals will do
        return _reweighted(rotation.weights, rotation.freedom, rotation.sample_squares(scale), rotation.freedom)

    gram = _gram(rotation, scale, constant) + unseen
    for _ in range(WEIGHT_PASSES):
        root, basis = rotation.root_weights, rotation.basis
        precision = _inverse(root * gram * root.T, root * constant, rotation.n_genes)
        # With equal noise, Pᵢᵢ is the part that lies in the design, and the sample's share of all the rest.
        own, fitted = np.diag(precision), (basis @ (basis.T @ precision @ basis) * basis).sum(1)
        expected = fitted + rotation.freedom * (own.sum() - fitted.sum()) / rotation.df
        # A prior of equal noise, worth one degree of freedom. Among a few samples, the one in the middle is always
        # well predicted, and would else outweigh the rest.
        expected *= rotation.weights ** (1 / rotation.df)
        weights = _reweighted(rotation.weights, own**WEIGHT_DAMPING, expected**WEIGHT_DAMPING, rotation.freedom)
        rotation = rotation.weighted(weights)
    return rotation.weights


def _gram(rotation: Rotation, scale: Floats, constant: Floats) -> Floats:
    """Return the samples' cross-product, less what all genes have in common, which is an error of normalisation."""
    centred = rotation.design - constant * (constant.T @ rotation.design) / (constant.T @ constant)
    gram, common = np.zeros((len(centred),) * 2), np.zeros(len(centred))
    for genes in rotation.runs:
        block = centred @ rotation.removed[:, genes]
        block += rotation.rest[:, genes]
        block *= (inverse := 1 / scale[genes])
        gram += block @ block.T
        common += block @ inverse
    return gram - np.outer(common, common) / (scale**-2).sum()


def _inverse(gram: Floats, constant: Floats, n_genes: int) -> Floats:
    """Invert `gram` in the directions at right angles to `constant`."""
    others = np.linalg.qr(constant, mode="complete")[0][:, 1:]
    values, vectors = np.linalg.eigh(others.T @ gram @ others)
    floor = max(np.quantile(values[1 - n_genes :], EIGENVALUE_FLOOR), np.finfo(float).eps ** 0.5 * values[-1])
    vectors = others @ vectors
    return vectors / np.maximum(values, floor) @ vectors.T


def _reweighted(weights: Floats, up: Floats, down: Floats, freedom: Floats) -> Floats:
    """Multiply the weights by `up` over `down`. A sample that is fitted exactly says nothing, and stays."""
    informative = (freedom > FITTED) & (down > 1e-9 * down.max())
    logs = np.log(weights)
    if informative.any():
        change = np.log(up[informative] / down[informative])
        logs[informative] += change - change.mean()
    return np.exp(np.clip(logs - logs.mean(), -np.log(WEIGHT_CAP), np.log(WEIGHT_CAP)))
