"""Data that ships with the package."""

from ._geuvadis import geuvadis

__all__ = ["geuvadis"]
