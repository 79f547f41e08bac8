"""An analysis as HTML. ``select --html`` and the ``your_data`` notebook show the same parts.

The variables' names appear only as text, so the reader's browser draws them, in any script.
"""

import base64
import io
from html import escape
from pathlib import Path

import pandas as pd

from kappalib.analysis import Analysis
from kappalib.analysis.result import INTERCEPT
from kappalib.markup import MARK, NO_MATH, bullet_list, csv_link, text_table, whole_page
from kappalib.plots import BLUE, GREY, plot_stability
from kappalib.report import phrases

CURVE = (
    "How well two halves of your data agree on the variables, from a weak penalty (left) to a "
    "strong one (right). One is perfect agreement, and zero is chance."
)
COEFFICIENTS = (
    "The coefficients are a {} refit, in your own units. There are no p-values: the "
    "usual ones ignore that the same data chose the variables, and would be too small."
)
MODELS = (
    "The {} is that of selecting at the first criterion's λ and refitting, under 10-fold "
    "cross-validation. It flatters cv a little, which chose its λ to make such an error small."
)
SEEDS = (
    "Other seeds split the rows differently. Do not go looking for the one whose answer you like."
)


def answer_part(analysis: Analysis) -> str:
    """Give the selection, and then the cautions."""
    selection, *rest = map(escape, phrases.answer(analysis))
    paragraphs = [f"<b>{selection}</b>", *rest]
    text = "".join(f'<p class="prose {NO_MATH}">{paragraph}</p>' for paragraph in paragraphs)
    doubts = bullet_list(analysis.cautions or [phrases.ALL_CLEAR])
    return f"{text}<p><b>Should you trust it?</b></p>{doubts}"


def coefficients_part(analysis: Analysis) -> str:
    """Give the refit as a table and as a file, and any model that is offered for prediction."""
    ratio = analysis.family.ratio_name
    terms = _rounded(analysis, analysis.terms())
    cells = terms.map("{:g}".format)
    text = COEFFICIENTS.format("maximum-likelihood" if ratio else "least-squares")
    if ratio:
        cells[ratio] = terms[ratio].map(phrases.ratio_text, na_action="ignore").fillna("")
        text += f" Each {ratio} is for one unit of its column, or for a level against its baseline."
    rows = cells.map(_unbroken).rename(index=escape).itertuples()
    part = f"<p>{text}</p>{text_table(['column', *terms], rows)}"
    part += csv_link(terms, "coefficients.csv", True)
    if analysis.offer is None:
        return part
    larger = _rounded(analysis, analysis.terms(analysis.offer))
    offer = f'<p class="prose">{escape(phrases.offered(analysis, analysis.offer))}</p>'
    return part + offer + csv_link(larger, "for_prediction.csv", True)


def _rounded(analysis: Analysis, terms: pd.Series) -> pd.DataFrame:
    table = terms.map("{:.5g}".format).rename_axis("column").to_frame("coefficient")
    if name := analysis.family.ratio_name:
        ratios = phrases.ratios(terms.drop(INTERCEPT, errors="ignore"))
        table[name] = ratios.dropna().map(phrases.ratio_text)
    return table.astype(float)


def frequency_part(analysis: Analysis) -> str:
    """Give a bar for each variable, as long as the share of the halves that select it."""
    rows = []
    for name, share in analysis.frequency.iloc[: phrases.MAX_LISTED].items():
        selected = name in analysis.selected
        colour = BLUE if selected else GREY
        style = f"width: {6 * share:.2f}rem; height: 0.8rem; background: {colour}"
        bar = f'<span style="display: inline-block; {style}"></span> {share:.0%}'
        rows.append((f"<b>{escape(name)}</b>" if selected else escape(name), _unbroken(bar)))
    shares = analysis.frequency.round(3).rename_axis("variable").to_frame("share of halves")
    return (
        "<p>How often each variable is selected on a random half of the rows. Those in bold are "
        "selected on all the rows.</p>"
        + text_table(["variable", "share of halves"], rows)
        + csv_link(shares, "frequencies.csv", True)
    )


def models_part(analysis: Analysis) -> str:
    """Give a row for each model that some criterion chooses, and for each that some seed does."""
    by_criterion = []
    for model, criteria, error in analysis.models.itertuples(index=False):
        change = escape(phrases.difference(model, analysis))
        chosen_by = ", ".join(map(_unbroken, criteria))
        by_criterion.append((change, _unbroken(f"{error:.4g}"), chosen_by))
    by_seed = [
        (escape(phrases.names(selected, ranking=analysis.ranking)), str(count))
        for selected, count in analysis.by_seed.most_common()
    ]
    return (
        text_table(["model", analysis.family.error_name, "chosen by"], by_criterion)
        + f"<p>{MODELS.format(analysis.family.error_name)}</p><p>{SEEDS}</p>"
        + text_table(["selection", "seeds"], by_seed)
    )


def notices_part(analysis: Analysis) -> str:
    """Say what was made of the file, and record what a methods paragraph needs."""
    notices = list(map(str, analysis.data.notices)) or ["Every cell was read as it stands."]
    return bullet_list([*notices, *phrases.record_lines(analysis)])


def _unbroken(markup: str) -> str:
    return f'<span style="white-space: nowrap">{markup}</span>'


def as_page(analysis: Analysis) -> str:
    """Give the whole report as one file, which needs no other."""
    from matplotlib.figure import Figure  # slow to import

    figure = Figure((6.2, 3.3), layout="constrained")
    plot_stability(analysis.model, figure.subplots())
    image = io.BytesIO()
    # A version in the file would make equal pictures differ.
    figure.savefig(image, format="png", dpi=125, metadata={"Software": None})
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    sections = {
        "Stability": f'<img alt="The stability curve" src="{source}"><p>{CURVE}</p>'
        + frequency_part(analysis),
        "Coefficients": coefficients_part(analysis),
        "Other criteria, and other seeds": models_part(analysis),
        "About the file": notices_part(analysis),
    }
    title = f"What explains {analysis.data.y.name}"
    body = "".join(f"<h2>{heading}</h2>{part}" for heading, part in sections.items())
    return whole_page(title, f'<h1 class="prose">{escape(title)}</h1>{answer_part(analysis)}{body}')


def check_page_path(path: Path) -> None:
    """Refuse, before any work, a place where the page cannot go or would replace a user's file."""
    if not path.parent.is_dir():
        raise ValueError(f"There is no folder {str(path.parent)!r}. Choose another --html.")
    if not path.exists():
        return
    start = path.read_bytes()[:1000] if path.is_file() else b"a folder, or a device"
    if start and MARK.encode() not in start:
        raise ValueError(f"{path} was not written by kappalib. Move it, or choose another --html.")
