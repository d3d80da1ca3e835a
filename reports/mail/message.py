"""Make a mail, or a page, from a list of blocks."""

from collections.abc import Sequence
from typing import Any

from reports.rendering.blocks import Block, Heading
from reports.rendering.plain_text import as_text
from reports.rendering.templating import Email, inline_styles, render, tagged


def as_html(blocks: Sequence[Block], label: str | None, **page: Any) -> str:
    title = next(block.text for block in blocks if isinstance(block, Heading))
    return render("mail/message.html.j2", title=title, blocks=blocks, label=label, **page)


def message(
    subject: str, blocks: Sequence[Block], label: str | None, topics: Sequence[str] = ()
) -> Email:
    html = inline_styles(as_html(blocks, label))
    return Email(tagged([label], subject), as_text(blocks, label), html, topics=tuple(topics))
