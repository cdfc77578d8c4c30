"""What a call asks for, checked as far as it can be without data."""

from ._arguments import Genes, Request, Test
from ._checks import check_count, check_options, check_rng
from ._formula import Formula, bad_formula

__all__ = ["Formula", "Genes", "Request", "Test", "bad_formula", "check_count", "check_options", "check_rng"]
