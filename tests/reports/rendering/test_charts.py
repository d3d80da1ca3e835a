"""The size of a chart's lettering, once a page has scaled the image."""

from datetime import date

from reports.rendering import charts


def test_lettering_is_no_larger_than_the_mails_text_and_legible_on_a_phone():
    figure, axes = charts._new_figure(1)
    charts._style_axes(axes, [date(2030, 1, 1), date(2030, 1, 2)])
    share_of_width = axes.get_xticklabels()[0].get_fontsize() / 72 / figure.get_figwidth()
    assert 592 * share_of_width <= 15
    assert 347 * share_of_width >= 8.5
