"""What a formula says, taken from formulaic's own parse of it."""

import builtins
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

from ..._messages import InputError, arg


@dataclass(frozen=True)
class Formula:
    """The right-hand side of a formula."""

    text: str
    terms: tuple[Any, ...]
    """formulaic's terms, without the random one."""
    block: str | None
    """The column in ``(1 | column)``."""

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
        block = random[0].factors[0].metadata["block"] if random else None
        return cls(text, tuple(term for term in parsed if term not in random), block)

    def columns(self, available: Collection[object]) -> dict[str, bool]:
        """Return the names of the columns that are read, each with whether ``C()`` makes labels of it."""
        try:
            found = [(name, factor) for factor in self._factors for name in _columns_of(factor, available)]
        except Exception as error:
            raise bad_formula(self.text, error) from error
        coded = {name for name, factor in found if _codes(factor, name)}
        return {name: name in coded for name, _ in found}

    def computes_with(self, name: str) -> bool:
        """Say whether a column goes through arithmetic or a transform, rather than entering as it is."""
        users = [factor for factor in self._factors if name in _columns_of(factor, [name])]
        return any(not (_is_plain(factor, name) or _codes(factor, name)) for factor in users)

    def with_labels(self, name: str) -> Self:
        """Put a column in ``C()`` wherever it enters as it is."""
        from formulaic.parser.types import Factor, Term

        coded = Factor(f"C({name if name.isidentifier() else f'`{name}`'})", eval_method="python")
        terms = (Term(coded if _is_plain(factor, name) else factor for factor in term.factors) for term in self.terms)
        return replace(self, terms=tuple(dict.fromkeys(terms)))

    def find(self, text: str, available: Collection[object]) -> list[Any]:
        """Return the terms that `text` adds up, or none unless all are here. ``a:b`` also finds ``C(b):a``."""

        def columns(term: Any) -> set[str]:
            return {name for factor in term.factors for name in _columns_of(factor, available)}

        try:
            wanted = [term for term in self.parse(text).terms if term != "1"]
        except InputError:
            return []
        found = []
        for term in wanted:
            as_named = [own for own in self.terms if columns(own) == {factor.expr for factor in term.factors}]
            if not (matches := [own for own in self.terms if own == term] or as_named):
                return []
            found += matches
        return found

    @property
    def _factors(self) -> list[Any]:
        return [factor for term in self.terms for factor in term.factors]


def bad_formula(text: str, error: Exception) -> InputError:
    cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
    return InputError(f"The formula {text!r} could not be evaluated: {cause}")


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
    factors = [factor for term in groups if term != "1" for factor in term.factors]
    names = [name for name in _columns_of(factors[0], ()) if len(factors) == 1] if factors else []
    if len(names) != 1 or not (_is_plain(factors[0], names[0]) or _codes(factors[0], names[0])):
        raise _bad_random_term("One column must follow the bar.")
    return Factor(f"(1 | {names[0]})", metadata={"block": names[0]}).to_terms()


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


def _codes(factor: Any, name: str) -> bool:
    return factor.expr.startswith(tuple(f"C({spelt}{end}" for spelt in _spellings(name) for end in ",)"))
