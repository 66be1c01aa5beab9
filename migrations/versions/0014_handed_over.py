"""What clearing has been told, and series that the exchange has deleted."""

import sqlalchemy as sa
from alembic import op

from workbench.store.append_only import make_append_only
from workbench.store.columns import ExactDecimal

revision = "0014"
down_revision = "0013"


def _reference(name: str, target: str, primary_key: bool = True) -> sa.Column[int]:
    return sa.Column(name, sa.BigInteger(), sa.ForeignKey(target), nullable=False, primary_key=primary_key)


def upgrade() -> None:
    op.add_column("series_version", sa.Column("deleted", sa.Boolean(), nullable=True))
    op.create_table(
        "handed_series",
        _reference("series_id", "series.id"),
        _reference("handover_id", "handover.id"),
        _reference("case_id", "case_file.id", primary_key=False),
        sa.Column("product", sa.String(), nullable=False),
        sa.Column("strike", ExactDecimal(), nullable=True),
        sa.Column("version", sa.BigInteger(), nullable=False),
        sa.Column("size", ExactDecimal(), nullable=False),
        sa.Column("price", ExactDecimal(), nullable=True),
    )
    op.create_index("ix_handed_series_handover_id", "handed_series", ["handover_id"])
    op.create_table(
        "handed_product",
        sa.Column("product", sa.String(), primary_key=True),
        _reference("handover_id", "handover.id"),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("terms", sa.JSON(), nullable=True),
    )
    make_append_only(op.get_bind(), "handed_series", "handed_product")
