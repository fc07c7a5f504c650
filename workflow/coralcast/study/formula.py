"""A vital rate's formula, such as `size * Treatment + Depth^2`. It is parsed, and never run."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from coralcast.names import folded_header

SIZE, ENVIRONMENT, DHW = "size", "environment", "dhw"

_MOST_TERMS = 32
_POWERS = ("1", "2", "3", "4")
_TOKEN = re.compile(r"`[^`]+`|\*\*|[+*:^~`]|[^+*:^~`]+")
_EXAMPLE = "Write headers and `size` with +, *, : and ^, as in `size * Treatment + Depth^2`."


@dataclass(frozen=True)
class Covariate:
    """A number to a power; or, with a `level`, 1 where a category has that level and else 0."""

    header: str
    power: int = 1
    level: str | None = None

    @property
    def name(self) -> str:
        if self.level is not None:
            return f"{self.header}[{self.level}]"
        return self.header + f"^{self.power}" * (self.power > 1)

    def value(self, cells: Any) -> Any:
        return cells**self.power if self.level is None else cells == self.level


@dataclass(frozen=True)
class Term:
    """A power of size times some covariates. With neither, it is the intercept."""

    size: int = 0
    covariates: tuple[Covariate, ...] = ()
    by_environment: bool = False
    """Whether each environment has its own coefficient."""

    @property
    def name(self) -> str:
        """As in `parameters.csv`: `intercept`, `size`, `Depth`, `size:Treatment[heated]`."""
        sizes = {0: [], 1: [SIZE], 2: ["size_squared"]}.get(self.size, [f"size^{self.size}"])
        return ":".join([*sizes, *(each.name for each in self.covariates)]) or "intercept"

    def value(self, covariates: Mapping[str, Any], sizes: Any) -> Any:
        values = (each.value(covariates[each.header]) for each in self.covariates)
        return math.prod(values, start=sizes**self.size if self.size else 1.0)

    def times(self, other: "Term") -> "Term":
        """As in R, a variable times itself is itself."""
        return Term(
            self.size if self.size == other.size else self.size + other.size,
            tuple(dict.fromkeys([*self.covariates, *other.covariates])),
            self.by_environment or other.by_environment,
        )


@dataclass(frozen=True)
class Formula:
    """A sum of terms, each with a coefficient. The first is the intercept."""

    terms: tuple[Term, ...]

    @classmethod
    def of(cls, terms: Iterable[Term]) -> "Formula":
        distinct: dict[Term, Term] = {}
        for term in (Term(), *terms):
            distinct.setdefault(_sorted(term), term)
        return cls(tuple(distinct.values()))

    @classmethod
    def parse(cls, text: str) -> "Formula":
        """`a:b` is a product, and `a * b` is `a + b + a:b`. Backticks quote a header."""
        tokens = [token.strip() for token in _TOKEN.findall(text) if token.strip()]
        terms: list[Term] = []
        for summand in _split(tokens, "+"):
            crossed = cls.of([])
            for factor in _split(summand, "*"):
                term = Term()
                for variable in _split(factor, ":"):
                    term = term.times(_variable(variable))
                crossed *= cls.of([term])
                if len({*terms, *crossed.terms}) > _MOST_TERMS:
                    raise ValueError(f"it has over {_MOST_TERMS} terms. Leave some out.")
            terms += crossed.terms
        return cls.of(terms)

    def __add__(self, other: "Formula") -> "Formula":
        return Formula.of([*self.terms, *other.terms])

    def __mul__(self, other: "Formula") -> "Formula":
        return Formula.of(own.times(its) for its in other.terms for own in self.terms)

    @property
    def headers(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(each.header for term in self.terms for each in term.covariates))

    def with_levels(self, levels: Mapping[str, Sequence[str]]) -> "Formula":
        """With a term for each level of each category, as in R's treatment contrasts.

        The first level is the reference, and has no term, unless the rest of the term is absent.
        """
        present = {_sorted(term) for term in self.terms}

        def coded(term: Term, covariate: Covariate) -> list[Covariate]:
            if covariate.header not in levels:
                return [covariate]
            rest = tuple(each for each in term.covariates if each != covariate)
            first = int(_sorted(replace(term, covariates=rest)) in present)
            return [
                Covariate(covariate.header, 1, each) for each in levels[covariate.header][first:]
            ]

        return Formula.of(
            replace(term, covariates=covariates)
            for term in self.terms
            for covariates in product(*(coded(term, each) for each in term.covariates))
        )


def _sorted(term: Term) -> Term:
    """`a:b` is `b:a`."""
    return replace(term, covariates=tuple(sorted(term.covariates, key=lambda each: each.name)))


def _split(tokens: list[str], sign: str) -> Iterator[list[str]]:
    ends = [at for at, token in enumerate(tokens) if token == sign]
    for start, end in zip([-1, *ends], [*ends, len(tokens)], strict=True):
        yield tokens[start + 1 : end]


def _variable(tokens: list[str]) -> Term:
    """From a name, and perhaps its power."""
    match tokens:
        case ["1"]:
            return Term()
        case [name]:
            power = 1
        case [name, "^" | "**", digit] if digit in _POWERS:
            power = int(digit)
        case []:
            raise ValueError(f"a name is missing. {_EXAMPLE}")
        case _:
            raise ValueError(f"'{' '.join(tokens)}' is not a name, or its power to 4. {_EXAMPLE}")
    if re.fullmatch(r"\(.*\|.*", name):
        raise ValueError("a formula has no random effects. List them under `random_effects`.")
    if not re.search(r"\w", name) or folded_header(name) in ("0", "intercept", "size squared"):
        raise ValueError(f"'{name}' cannot be a term. {_EXAMPLE}")
    if folded_header(name) == SIZE:
        return Term(size=power)
    if name == ENVIRONMENT:
        return Term(by_environment=True)
    return Term(covariates=(Covariate(name.strip("`"), power),))
