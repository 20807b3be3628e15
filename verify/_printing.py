"""Formulas as text and as LaTeX.

Labels and sentences use one small notation: Unicode letters, ``_`` and ``^`` as in LaTeX,
and dollar signs around mathematics inside a sentence. Terms are put in order here, lowest
degree first, so that the output does not depend on hash seeds or on sympy's version.
"""

import re
from functools import lru_cache
from typing import Any

import sympy as sp

_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi "
    "psi omega Gamma Delta Theta Lambda Phi Psi Omega yhat"
)
_GREEK = dict(zip(_NAMES.split(), "αβγδεζηθκλμνξπρστφχψωΓΔΘΛΦΨΩŷ", strict=True))
_COMMANDS = {letter: rf"\{name} " for name, letter in _GREEK.items()} | {
    "ε": r"\varepsilon ", "Σ": r"\sum ", "′": "'", "∞": r"\infty ", "→": r"\to ", "≤": r"\le ",
    "≥": r"\ge ", "≠": r"\ne ", "<": r"\lt ", ">": r"\gt ", "±": r"\pm ", "…": r"\dots ",
    "ŷ": r"\hat y", "√": r"\sqrt ", "*": r"\ast ",
}  # fmt: skip
_BELOW = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_ABOVE = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_SIGNALS = "yŷuεe"
_WIDEST_MATRIX = 110
_remembered = lru_cache(maxsize=1 << 14)  # the entries of a matrix share most of their terms


def notation_as_text(source: str) -> str:
    def script(match: re.Match[str]) -> str:
        mark, body = match[1], match[2] or match[3]
        if re.fullmatch(r"\d+" if mark == "_" else r"-?\d+", body):
            return body.translate(_BELOW if mark == "_" else _ABOVE)
        if mark == "_":
            return body if body in "*∞" else f"[{body}]"
        return f"^{body}" if len(body) == 1 else f"^({body})"

    return re.sub(r"([_^])(?:\{([^{}]+)\}|(\S))", script, source).replace("$", "")


def notation_as_latex(source: str) -> str:
    source = re.sub(r"\b(Cov|Var)\b", r"\\mathrm{\1}", source)
    source = re.sub(r"\b(log|det|max|min)\b", r"\\\1", source)
    source = "".join(_COMMANDS.get(character, character) for character in source)
    return re.sub(r" +(?=[ _^,)}']|$)", "", source)


def text(value: Any) -> str:
    """One line for a scalar, and a line for each row of a matrix."""
    if isinstance(value, sp.MatrixBase):
        return _matrix_as_text(value)
    if isinstance(value, sp.Piecewise):
        return "\n".join(f"{text(x)}   {_case(when, False)}" for x, when in value.args)
    return notation_as_text(value if isinstance(value, str) else _scalar(value, False))


def latex(value: Any) -> str:
    if isinstance(value, sp.MatrixBase):
        rows = (" & ".join(map(latex, row)) for row in value.tolist())
        # Unlike bmatrix, an array may have more than ten columns.
        columns = "c" * max(value.cols, 1)
        return rf"\left[\begin{{array}}{{{columns}}} " + r" \\ ".join(rows) + r" \end{array}\right]"
    if isinstance(value, sp.Piecewise):
        cases = (f"{latex(x)} & {_case(when, True)}" for x, when in value.args)
        return r"\begin{cases} " + r" \\ ".join(cases) + r" \end{cases}"
    return notation_as_latex(value if isinstance(value, str) else _scalar(value, True))


def _case(when: Any, tex: bool) -> str:
    if when == sp.true:
        return r"\text{otherwise}" if tex else "otherwise"
    relation = {"==": "=", "<=": "≤", ">=": "≥", "!=": "≠"}.get(when.rel_op, when.rel_op)
    source = f"{_scalar(when.lhs, tex)} {relation} {_scalar(when.rhs, tex)}"
    return rf"\text{{if }} {notation_as_latex(source)}" if tex else f"if {notation_as_text(source)}"


def _matrix_as_text(matrix: Any) -> str:
    if not len(matrix):
        return f"[] ({matrix.rows} × {matrix.cols})"
    written = {x: text(x) for x in set(matrix)}
    rows = [[written[x] for x in row] for row in matrix.tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    if sum(widths) > _WIDEST_MATRIX and max(widths) > 12 and matrix.cols > 1:
        symmetric = matrix == matrix.T
        lines = [
            f"({i + 1}, {j + 1}): {entry}"
            for i, row in enumerate(rows)
            for j, entry in enumerate(row)
            if entry != "0" and (j >= i or not symmetric)
        ]
        kind = "symmetric " * symmetric
        return "\n".join([f"the {kind}{matrix.rows} × {matrix.cols} matrix with entries", *lines])
    return "\n".join(f"[{'  '.join(map(str.ljust, row, widths))}]" for row in rows)


@_remembered
def _symbol(name: str) -> str:
    if name == "sigma2":
        return "σ^2"
    match = re.fullmatch(r"([^\W\d_]+)(?:_?(\d+)|(_.+))?", name)
    if match is None:
        return name
    return _GREEK.get(match[1], match[1]) + (f"_{{{match[2]}}}" if match[2] else match[3] or "")


@_remembered
def _scalar(node: Any, tex: bool) -> str:
    if node.is_Symbol:
        return _symbol(node.name)
    if node.is_Add:
        terms = [_scalar(term, tex) for term in sorted(node.args, key=_rank_of_term)]
        terms.insert(0, terms.pop(next((i for i, x in enumerate(terms) if x[0] != "-"), 0)))
        return terms[0] + "".join(f" - {x[1:]}" if x[0] == "-" else f" + {x}" for x in terms[1:])
    if node.is_Mul or node.is_Pow or node.is_Rational:
        return _product(node, tex)
    if isinstance(node, sp.log):
        return "log" + _bracketed(_scalar(node.args[0], tex), tex)
    return "π" if node == sp.pi else str(sp.latex(node) if tex else node)


def _product(node: Any, tex: bool) -> str:
    number, rest = node.as_coeff_Mul(rational=True)
    above: list[tuple[Any, Any]] = []
    below: list[tuple[Any, Any]] = []
    for factor in sorted(sp.Mul.make_args(rest), key=_rank_of_factor):
        base, power = factor.as_base_exp()
        if factor != 1:
            (below if power.is_negative else above).append(
                (base, -power if power.is_negative else power)
            )
    sign = "-" if number < 0 else ""
    if number.q == 1 and not below:
        return sign + _factors(abs(number.p), above, tex, bare=False)
    top, bottom = (
        _factors(n, x, tex, bare=tex) for n, x in ((abs(number.p), above), (number.q, below))
    )
    if tex:
        return rf"{sign}\frac{{{top}}}{{{bottom}}}"
    return f"{sign}{top}/" + (f"({bottom})" if len(below) + (number.q != 1) > 1 else bottom)


def _factors(number: int, factors: list[tuple[Any, Any]], tex: bool, *, bare: bool) -> str:
    if bare and number == 1 and len(factors) == 1 and factors[0][1] == 1:
        return _scalar(factors[0][0], tex)
    parts = [_whole(number)] if number != 1 or not factors else []
    for base, power in factors:
        part = _scalar(base, tex)
        if (base.is_Add and power == 1) or (power != 1 and (not base.is_Symbol or "^" in part)):
            part = _bracketed(part, tex)
        parts.append(part if power == 1 else f"{part}^{{{_scalar(power, tex).replace(' ', '')}}}")
    return " ".join(parts)


def _whole(number: int) -> str:
    """Python refuses to write more than 4,300 digits at once."""
    high, low = divmod(number, 10**4000)
    return _whole(high) + str(low).zfill(4000) if high else str(low)


def _bracketed(source: str, tex: bool) -> str:
    return rf"\left({source}\right)" if tex else f"({source})"


@_remembered
def _rank_of_factor(factor: Any) -> tuple[Any, ...]:
    """Coefficients, then brackets, then signals from the latest."""
    base = factor.as_base_exp()[0]
    if not base.is_Symbol:
        return (1 if base.is_Add else 2 if base.args else -1), len(base.args), _key(base)
    letter = _symbol(base.name)[0]
    if letter in _SIGNALS:
        lead = re.search(r"t([+-]\d+)", base.name)
        return 3, _SIGNALS.index(letter), -int(lead[1]) if lead else 0, base.name
    return 0, letter.isascii(), re.sub(r"\d+", lambda n: n[0].zfill(4), base.name).swapcase()


def _key(node: Any) -> str:
    return "" if node.is_Number else _scalar(node, False)


@_remembered
def _rank_of_term(term: Any) -> tuple[Any, ...]:
    factors = sorted(
        (_rank_of_factor(x), x.exp if x.is_Pow else sp.S.One)
        for x in sp.Mul.make_args(term)
        if not x.is_Number
    )
    degrees = [abs(int(power)) if power.is_Integer else 100 for _, power in factors]
    signals = [rank for rank, _ in factors if rank[0] == 3]
    return signals, sum(degrees), [(x[0], -n) for x, n in zip(factors, degrees, strict=True)]
