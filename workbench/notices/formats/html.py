"""A document as HTML: a file that stands alone, or the part that a page embeds."""

from functools import cache, partial

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from workbench.notices.document import Content, Document, Form, spans
from workbench.notices.formats.values import as_typeset, draft_warning, for_pages, is_figure, letterhead
from workbench.notices.language import Language
from workbench.paths import TEMPLATES

STYLESHEET = TEMPLATES / "notices" / "document.css"

_ELEMENTS = {None: Markup("{}"), "inserted": Markup("<ins>{}</ins>"), "deleted": Markup("<del>{}</del>")}


@cache
def _templates() -> Environment:
    return Environment(
        loader=FileSystemLoader(STYLESHEET.parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=StrictUndefined,
    )


def render(document: Document) -> bytes:
    body = _body(document, None, first_level=1)
    return _templates().get_template("file.html").render(document=document, body=body).encode()


def embedded(document: Document, most_rows: int | None = None) -> Markup:
    """For a page that has its own first heading, and links to `STYLESHEET`."""
    return _body(document, most_rows, first_level=2)


def _body(document: Document, most_rows: int | None, first_level: int) -> Markup:
    template = _templates().get_template("body.html")
    return Markup(
        template.render(
            document=document,
            blocks=for_pages(document, most_rows),
            level=first_level,
            letterhead=letterhead(document),
            draft=draft_warning(document),
            show=partial(_shown, document.language),
            is_figure=is_figure,
        )
    )


def _shown(language: Language, content: Content, form: Form = Form.TEXT, short: bool = False) -> str:
    if isinstance(content, str) and form is not Form.DAY:
        return as_typeset(content, form, language, short)
    parts = []
    for span in spans(content):
        text = as_typeset(span.text, form, language, short)
        if form is Form.DAY and text != span.text:
            text = Markup('<time datetime="{}">{}</time>').format(span.text, text)
        parts.append(_ELEMENTS[span.mark].format(text))
    return Markup().join(parts)
