"""What a formula says, taken from formulaic's own parse of it."""

import builtins
import keyword
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

from ..._messages import InputError, arg

_FROM_R = {
    "ns": "cr() with one more df, as cr(x, df=4) for ns(x, df=3)",
    "factor": "C(x)",
    "relevel": "C(x, contr.treatment('level'))",
    "interaction": "a:b",
    "s": "cr(x, df=4)",
}
_CARET_POWER = re.compile(r"""\^\s*[\d.(](?=(?:[^'"`]|'[^']*'|"[^"]*"|`[^`]*`)*$)""")  # outside any quotes


@dataclass(frozen=True)
class Formula:
    """The right-hand side of a formula."""

    text: str
    terms: tuple[Any, ...]
    """formulaic's terms, without the random one."""
    block: str | None
    """What follows the bar in ``(1 | person)`` or ``(1 | group:person)``."""

    @classmethod
    def parse(cls, text: str) -> Self:
        import formulaic

        try:
            parsed = formulaic.Formula(text, _parser=_parser())
        except InputError:
            raise
        except Exception as error:  # a formula is Python code, and may raise anything
            if "||" in text:
                raise _bad_random_term("It has a single bar.") from error
            raise bad_formula(text, error) from error
        if not isinstance(parsed, formulaic.SimpleFormula):
            raise InputError(f"{arg('design')} must be one right-hand side, as '~ a + b + (1 | person)'; got {text!r}.")
        random = [term for term in parsed if any("block" in factor.metadata for factor in term.factors)]
        if len(random) > 1 or any(len(term.factors) > 1 for term in random):
            raise _bad_random_term("This has several, or one inside an interaction.")
        for factor in (factor for term in parsed for factor in term.factors if factor.eval_method.value == "python"):
            if _CARET_POWER.search(factor.expr):  # Python's exclusive or, which on whole numbers would even run
                raise InputError(f"In {factor.expr!r}, ^ is no power, as it is in R. Write ** in its place.")
        block = random[0].factors[0].metadata["block"] if random else None
        return cls(text, tuple(term for term in parsed if term not in random), block)

    def columns(self, available: Collection[object]) -> dict[str, bool]:
        """Return the names of the columns that are read, each with whether ``C()`` makes labels of it."""
        try:
            found = [(name, factor) for factor in self.factors for name in _columns_of(factor, available)]
        except Exception as error:
            raise bad_formula(self.text, error) from error
        coded = {name for name, factor in found if self.codes(factor, name)}
        return {name: name in coded for name, _ in found}

    @staticmethod
    def read_by(factors: Iterable[Any], available: Collection[object]) -> set[str]:
        """Return the columns that some factors read."""
        return {name for factor in factors for name in _columns_of(factor, available)}

    @staticmethod
    def codes(factor: Any, name: str) -> bool:
        """Say whether a factor is a column inside ``C()``."""
        return factor.expr.startswith(tuple(f"C({spelt}{end}" for spelt in _spellings(name) for end in ",)"))

    def computes_with(self, name: str) -> bool:
        """Say whether a column goes through arithmetic or a transform, rather than entering as it is."""
        users = [factor for factor in self.factors if name in _columns_of(factor, [name])]
        return any(not (_is_plain(factor, name) or self.codes(factor, name)) for factor in users)

    def with_labels(self, name: str) -> Self:
        """Put a column in ``C()`` wherever it enters as it is."""
        from formulaic.parser.types import Factor, Term

        spelt = f"Q({name!r})" if keyword.iskeyword(name) else name if name.isidentifier() else f"`{name}`"
        coded = Factor(f"C({spelt})", eval_method="python")
        terms = (Term(coded if _is_plain(factor, name) else factor for factor in term.factors) for term in self.terms)
        return replace(self, terms=tuple(dict.fromkeys(terms)))

    def find(self, text: str, available: Collection[object]) -> list[Any]:
        """Return the terms that `text` adds up, or none unless all are here. ``a:b`` also finds ``C(b):a``."""
        try:
            wanted = [term for term in self.parse(text).terms if term != "1"]
        except InputError:
            return []
        found = []
        for term in wanted:
            names = {factor.expr for factor in term.factors}
            as_named = [own for own in self.terms if self.read_by(own.factors, available) == names]
            if not (matches := [own for own in self.terms if own == term] or as_named):
                return []
            found += matches
        return found

    @property
    def factors(self) -> list[Any]:
        return [factor for term in self.terms for factor in term.factors]


def bad_formula(text: str, error: Exception) -> InputError:
    cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
    hints = [f" For R's {name}(), write {ours}." for name, ours in _FROM_R.items() if re.search(rf"\b{name}\(", text)]
    return InputError(f"The formula {text!r} could not be evaluated: {cause.rstrip('.')}.{''.join(hints)}")


def _bad_random_term(problem: str) -> InputError:
    return InputError(
        f"{arg('design')} may have one random term, of the form (1 | person), which is the same as {arg('block')}. "
        f"{problem} Keep the finest grouping that is random, such as the person, and make the rest plain terms, as in "
        "'~ site + time + (1 | person)'."
    )


@cache
def _parser() -> Any:
    """Return formulaic's parser, taught that a bar within brackets makes a random term."""
    from formulaic.parser import DefaultFormulaParser, DefaultOperatorResolver
    from formulaic.parser.types import Operator

    bar = Operator(
        "|",
        arity=2,
        precedence=-50,
        associativity=None,
        to_terms=_random_term,
        accepts_context=lambda context: any(not isinstance(outer, Operator) for outer in context),
    )

    class Resolver(DefaultOperatorResolver):  # type: ignore[misc]
        @property
        def operators(self) -> list[Any]:
            return [*super().operators, bar]

    return DefaultFormulaParser(operator_resolver=Resolver())


def _random_term(effects: Any, groups: Any) -> Any:
    from formulaic.parser.types import Factor

    if list(effects) != ["1"]:
        raise _bad_random_term("Random slopes cannot be fitted.")
    terms = [term for term in groups if term != "1"]
    names = [_as_labels(factor) for term in terms for factor in term.factors]
    if len(terms) != 1 or not all(names):
        raise _bad_random_term("One column must follow the bar, or for people numbered in each group, group:person.")
    return Factor(f"(1 | {':'.join(names)})", metadata={"block": ":".join(names)}).to_terms()


def _as_labels(factor: Any) -> str:
    """Return the column that a factor is, alone or in ``C()``; nothing if it is anything else."""
    names = (name for name in _columns_of(factor, ()) if _is_plain(factor, name) or Formula.codes(factor, name))
    return next(names, "")


def _columns_of(factor: Any, available: Collection[object]) -> list[str]:
    """Return a factor's columns. Its `required_variables` drops those named like a transform, and cuts at dots."""
    from formulaic.transforms import TRANSFORMS
    from formulaic.utils.code import sanitize_variable_names
    from formulaic.utils.variables import get_expression_variables

    def read_by(code: str) -> Iterator[str]:
        for variable in sorted(get_expression_variables(code, {"Q": TRANSFORMS["Q"]})):
            name, is_value = quoted.get(variable, str(variable)), variable.Role.CALLABLE not in variable.roles
            if is_value and (name in available or variable in quoted or f"Q({name!r})" in code):
                yield name
            elif "." in variable:  # an attribute or a method of something
                yield from read_by(variable.rpartition(".")[0])
            elif is_value and name not in TRANSFORMS and not hasattr(builtins, name):
                yield name

    if factor.eval_method.value != "python":
        return [factor.expr] * (factor.eval_method.value == "lookup")
    quoted: dict[str, str] = {}
    return list(read_by(sanitize_variable_names(factor.expr, {}, quoted, template="_quoted_{}")))


def _spellings(name: str) -> tuple[str, ...]:
    return name, f"`{name}`", f"Q({name!r})"


def _is_plain(factor: Any, name: str) -> bool:
    return factor.expr in _spellings(name)
