import html
import re
import tomllib

import pytest

from fewave.report.images import png
from fewave.report.page import Page, new_figure, number

MARKUP = '<script>"a" & $\\bad{$</script>'


def test_all_text_is_escaped_and_nothing_is_linked():
    page = Page(MARKUP, MARKUP)
    page.heading(MARKUP)
    page.paragraph(MARKUP)
    page.preformatted(MARKUP)
    page.warnings([MARKUP])
    page.table([MARKUP], [[MARKUP]], MARKUP)
    page.figure("empty", new_figure(1, 1), MARKUP)
    text = page.html({"title": MARKUP})
    assert "<script" not in text
    assert text.count(html.escape(MARKUP)) == 12
    assert re.findall(r'(?:src|href)="(\w+)', text) == ["data"]


def test_names_in_figures_are_not_mathtext_but_logarithmic_axes_are():
    figure = new_figure(2, 4)
    axes = figure.add_subplot(title=MARKUP, ylabel=MARKUP, yscale="log")
    axes.bar([MARKUP, MARKUP + "2"], [1, 1000], label=MARKUP)
    axes.legend()
    png(figure)
    assert all(label.get_parse_math() for label in axes.get_yticklabels())
    assert not any(label.get_parse_math() for label in axes.get_xticklabels())


def test_the_model_can_be_copied_from_the_page():
    model = {"title": "a [\n],", "section": {"surface": [[0.0, 1.0], [2.0, 3.0]]}, "zones": [{"names": ["[", "]"]}]}
    shown = re.search(r'<pre class="model">(.*)</pre>', Page("").html(model), re.DOTALL)[1]
    assert tomllib.loads(html.unescape(shown)) == model
    assert "[0.0, 1.0]," in shown


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.1, "0.100"),
        (-12345.6, "−12\u202f346"),
        (7, "7"),
        (99.99, "100"),
        (None, "–"),
        (float("nan"), "–"),
        (-0.0, "0"),
    ],
)
def test_numbers(value, text):
    assert number(value) == text
