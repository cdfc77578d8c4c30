"""The package version, read by the build and stored with results."""

__version__ = "0.3.0"
