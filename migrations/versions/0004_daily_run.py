"""Dividends, trades and values set by the board."""

import sqlalchemy as sa
from alembic import op

from workbench.store.append_only import make_append_only
from workbench.store.columns import BigKey, ExactDecimal

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "dividend",
        sa.Column("underlying", sa.String(), nullable=False),
        sa.Column("ex_date", sa.Date(), nullable=False),
        sa.Column("distribution", sa.String(), nullable=False),
        sa.Column("pay_date", sa.Date(), nullable=True),
        sa.Column("currency", sa.String(), nullable=True),
        sa.Column("amount", ExactDecimal(), nullable=True),
        sa.Column("stated_value", ExactDecimal(), nullable=True),
        sa.Column("shares_held", ExactDecimal(), nullable=True),
        sa.Column("new_shares", ExactDecimal(), nullable=True),
        sa.Column("share", sa.String(), nullable=True),
        sa.Column("choice", sa.Boolean(), nullable=True),
        sa.Column("vwap", ExactDecimal(), nullable=True),
        sa.Column("other_close", ExactDecimal(), nullable=True),
        sa.Column("issuer_rate", ExactDecimal(), nullable=True),
        sa.Column("clearing_rate", ExactDecimal(), nullable=True),
        sa.Column("paid_as_declared", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("underlying", "ex_date", "distribution"),
    )
    op.create_index("ix_dividend_ex_date", "dividend", ["ex_date"])
    op.create_table(
        "dividend_paid",
        sa.Column("underlying", sa.String(), nullable=False),
        sa.Column("ex_date", sa.Date(), nullable=False),
        sa.Column("distribution", sa.String(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("paid", ExactDecimal(), nullable=True),
        sa.Column("percent", ExactDecimal(), nullable=True),
        sa.Column("index_correction", ExactDecimal(), nullable=True),
        sa.PrimaryKeyConstraint("underlying", "ex_date", "distribution", "day"),
    )
    op.create_table(
        "kept_rate",
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("published_for", sa.Date(), nullable=False),
        sa.Column("rate", ExactDecimal(), nullable=False),
        sa.PrimaryKeyConstraint("day"),
    )
    op.create_table(
        "board_value",
        sa.Column("id", BigKey, nullable=False),
        sa.Column("case_id", sa.BigInteger(), nullable=False),
        sa.Column("input", sa.String(), nullable=False),
        sa.Column("subject", sa.String(), nullable=False),
        sa.Column("expiry", sa.Date(), nullable=True),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("value", ExactDecimal(), nullable=False),
        sa.ForeignKeyConstraint(
            ["case_id"],
            ["case_file.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_board_value_subject", "board_value", ["subject"])
    op.create_table(
        "trade",
        sa.Column("id", BigKey, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("product", sa.String(), nullable=False),
        sa.Column("reference", sa.String(), nullable=False),
        sa.Column("series_id", sa.BigInteger(), nullable=False),
        sa.Column("buyer", sa.String(), nullable=False),
        sa.Column("buyer_account", sa.String(), nullable=False),
        sa.Column("seller", sa.String(), nullable=False),
        sa.Column("seller_account", sa.String(), nullable=False),
        sa.Column("contracts", sa.BigInteger(), nullable=False),
        sa.Column("spread", ExactDecimal(), nullable=False),
        sa.Column("level", ExactDecimal(), nullable=True),
        sa.Column("price", ExactDecimal(), nullable=False),
        sa.ForeignKeyConstraint(
            ["buyer"],
            ["member.member"],
        ),
        sa.ForeignKeyConstraint(
            ["seller"],
            ["member.member"],
        ),
        sa.ForeignKeyConstraint(
            ["series_id"],
            ["series.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("day", "product", "reference"),
    )
    op.create_table(
        "repriced_trade",
        sa.Column("id", BigKey, nullable=False),
        sa.Column("case_id", sa.BigInteger(), nullable=False),
        sa.Column("trade_id", sa.BigInteger(), nullable=False),
        sa.Column("price", ExactDecimal(), nullable=False),
        sa.ForeignKeyConstraint(
            ["case_id"],
            ["case_file.id"],
        ),
        sa.ForeignKeyConstraint(
            ["trade_id"],
            ["trade.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_repriced_trade_trade_id", "repriced_trade", ["trade_id"])
    make_append_only(op.get_bind(), "board_value", "kept_rate", "repriced_trade")
