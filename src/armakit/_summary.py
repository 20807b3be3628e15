"""A fit, as text for people."""

import math
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from armakit._checks import normal_reach
from armakit._tables import aligned

if TYPE_CHECKING:
    from armakit._estimation import Fit

_WIDTH = 88


class Summary(str):
    """Text that shows as itself at a prompt."""

    def __repr__(self) -> str:
        return str(self)


def summarize(fit: "Fit") -> Summary:
    paragraphs = [
        [heading(fit), *extent(fit)],
        [line for text in equations(fit) for line in _wrapped(text, "  ", "      ")],
        aligned(coefficient_rows(fit), left=1) if fit.params else [],
        ["   ".join(f"{name} {value}" for name, value in criteria(fit))],
        [line for text in notes(fit) for line in _wrapped(text, "", "")],
    ]
    return Summary("\n\n".join("\n".join(lines) for lines in paragraphs if lines))


def as_html(fit: "Fit") -> str:
    """For a notebook. Every piece of text is escaped, since names come from users' tables."""
    from html import escape

    def row(cells: Iterable[str], tag: str) -> str:
        first, *others = map(escape, cells)
        rest = "".join(f'<{tag} style="text-align: right">{cell}</{tag}>' for cell in others)
        return f'<tr><th style="text-align: left">{first}</th>{rest}</tr>'

    def table(head: Iterable[str], body: Iterable[Iterable[str]]) -> str:
        rows = "".join(row(cells, "td") for cells in body)
        return f"<table><thead>{row(head, 'th')}</thead><tbody>{rows}</tbody></table>"

    head, *body = coefficient_rows(fit)
    names, values = zip(*criteria(fit), strict=True)
    parts = [
        "<p>" + "<br>".join([f"<b>{escape(heading(fit))}</b>", *map(escape, extent(fit))]) + "</p>",
        '<pre style="white-space: pre-wrap">' + escape("\n".join(equations(fit))) + "</pre>",
        table(head, body) if body else "",
        table(["", *names], [["", *values]]),
        *(f"<p>{escape(note)}</p>" for note in notes(fit)),
    ]
    # The classes keep MathJax from reading dollar signs in names as mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"


def extent(fit: "Fit") -> list[str]:
    """What was made of the data's times, if they have any."""
    labels, n = fit._labels, len(fit._y)
    if labels is None or not labels.is_time or n < 2:
        return []
    first, last = labels.texts([0, n - 1])
    gaps = int(np.isnan(fit._y).sum())
    missing = f", with {gaps:,} gap{'s' * (gaps > 1)}" * (gaps > 0)
    return [f"From {first} to {last}, {labels.timeline.spacing}{missing}"]


def heading(fit: "Fit") -> str:
    how = "by exact maximum likelihood on" if fit._origin is None else "applied to"
    return f"{fit._spec.title}, {how} {fit.nobs:,} observations"


def equations(fit: "Fit") -> list[str]:
    """B is the backshift operator. The mean is shown where it acts: on the differences."""
    model, lines, series = fit.model, [], "y"
    if (power := fit.boxcox) is not None:
        lines.append("z = log(y)" if power == 0 else f"z = (y^{power:.4g} - 1) / {power:.4g}")
        series = "z"
    if names := fit._spec.regressors:
        params = fit.params
        lines.append(f"{series} = u{_signed((params[name], name) for name in names)}")
        series = "u"
    differences = _difference(1, model.d) + _difference(model.period, model.D)
    ar = _factor(np.negative(model.ar), 1) + _factor(np.negative(model.sar), model.period)
    ma = _factor(model.ma, 1) + _factor(model.sma, model.period)
    if model.mean != 0:
        centred = f"{differences} {series}{_signed([(-model.mean, '')], 7)}".strip()
        left = f"{ar}({centred})" if ar else centred
    else:
        left = f"{ar}{differences} {series}".strip()
    return [*lines, f"{left} = {f'{ma} e'.strip()}", f"e ~ N(0, {model.sigma2:.6g})"]


def coefficient_rows(fit: "Fit") -> list[list[str]]:
    rows = [["", "estimate", "se", "lower 95%", "upper 95%"]]
    fixed, reach = dict(fit._spec.fixed), normal_reach(0.95)
    deviations = np.sqrt(fit._covariance.matrix.diagonal())
    for (name, value), se in zip(fit.params.items(), deviations, strict=True):
        if name in fixed or not 0 < se < math.inf:
            rows.append([name, f"{value:.6g}", "fixed" if name in fixed else "none", "", ""])
            continue
        decimals = max(2 - math.floor(math.log10(se)), 4 if se < 10 else 0)
        style = f".{decimals}f" if decimals <= 8 and abs(value) + se < 1e13 else ".4e"
        numbers = (value, se, value - reach * se, value + reach * se)
        rows.append([name, *(format(number, style) for number in numbers)])
    return rows


def criteria(fit: "Fit") -> list[tuple[str, str]]:
    values = {"log-likelihood": fit.loglike, "AIC": fit.aic, "AICc": fit.aicc, "BIC": fit.bic}
    return [(name, f"{value:.2f}") for name, value in values.items()]


def notes(fit: "Fit") -> list[str]:
    model, found = fit.model, list(fit._covariance.notes)
    if not fit.converged:
        found.insert(0, "The search did not converge: these may not be the best estimates.")
    if fit._spec.has_mean:
        of = "the differenced series" if model.d + model.D else "the series"
        of += " less the regression" if fit._spec.regressors else ""
        found.append(f'"mean" is the mean of {of}, not an intercept.')
    if fit._found.exact:
        found.append("The data fit exactly. The variance is only that of their rounding errors.")
    sizes = np.abs(np.r_[np.roots([1, *model.ma]), np.roots([1, *model.sma])])
    if (np.abs(sizes - 1) < 1e-4).any():
        found.append(
            "An MA root is on the unit circle, so its factor's intervals are not to be trusted."
            + " The series may be differenced too often." * bool(model.d + model.D)
        )
    if (sizes > 1 + 1e-4).any():
        found.append("With these fixed values, the MA part is not invertible.")
    if fit._spec.finds_power:
        found.append("The Box-Cox power was estimated; standard errors take it as known.")
    if (widening := fit._found.widening) != 1:
        found.append(
            f"Forecasts' standard errors are widened by {widening - 1:.1%}, to allow for the "
            "coefficients being estimates."
        )
    return found


def _wrapped(text: str, first: str, later: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent=first, subsequent_indent=later)


def _signed(terms: Iterable[tuple[float, str]], digits: int = 4) -> str:
    return "".join(
        f" {'-' if value < 0 else '+'} {abs(value):.{digits}g} {name}".rstrip()
        for value, name in terms
        if value != 0
    )


def _shift(lag: int) -> str:
    return "B" if lag == 1 else f"B^{lag}"


def _factor(terms: Iterable[float], period: int) -> str:
    text = _signed((value, _shift(period * lag)) for lag, value in enumerate(terms, start=1))
    return f"(1{text})" if text else ""


def _difference(lag: int, times: int) -> str:
    return f"(1 - {_shift(lag)}){f'^{times}' if times > 1 else ''}" if times else ""
