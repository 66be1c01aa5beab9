"""Renders a document in any format."""

import importlib
from enum import StrEnum

from workbench.errors import InvalidInput
from workbench.notices.document import Document


class Format(StrEnum):
    TXT = "txt"
    HTML = "html"
    PDF = "pdf"
    CSV = "csv"
    XLSX = "xlsx"
    ISO20022 = "iso20022"

    @property
    def suffix(self) -> str:
        return "xml" if self is Format.ISO20022 else self.value

    @property
    def media_type(self) -> str:
        return _MEDIA_TYPES[self]


_MEDIA_TYPES = {
    Format.TXT: "text/plain",
    Format.HTML: "text/html",
    Format.PDF: "application/pdf",
    Format.CSV: "text/csv",
    Format.XLSX: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    Format.ISO20022: "application/xml",
}


def render(document: Document, format: str) -> bytes:
    """The same document always gives the same bytes. Text is UTF-8."""
    if Format(format) is Format.ISO20022:
        raise InvalidInput.at("format", "only an issued notice comes as iso20022; choose another format")
    # Each format has its module, imported only now: typst and XlsxWriter are slow to load.
    data: bytes = importlib.import_module(f"workbench.notices.formats.{format}").render(document)
    return data
