"""Filters for the pages that list and import recordings."""

from django import template
from django.utils.html import format_html, format_html_join

from jobs.models.recordings import Recording

register = template.Library()


@register.filter
def rates(recording: Recording) -> str:
    """Such as "360 Hz", or "125–500 Hz" if the leads differ."""
    found = sorted({lead.fs for lead in recording.leads.all()})
    ends = dict.fromkeys(f"{fs:,g}" for fs in found[:1] + found[-1:])
    return f"{'–'.join(ends)} Hz"


@register.filter
def with_code(sentence: str) -> str:
    """Set what a message has between backticks as code."""
    parts = sentence.split("`")
    if len(parts) % 2 == 0:
        return sentence
    pairs = zip(parts[:-1:2], parts[1::2], strict=True)
    return format_html("{}{}", format_html_join("", "{}<code>{}</code>", pairs), parts[-1])
