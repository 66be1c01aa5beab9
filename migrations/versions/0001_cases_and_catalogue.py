"""Users, the catalogue, market data, cases and the ledger."""

import sqlalchemy as sa
from alembic import op

from workbench.store.append_only import make_append_only
from workbench.store.columns import BigKey, ExactDecimal

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "accrual",
        sa.Column("product", sa.String(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("accrued_distributions", ExactDecimal(), nullable=False),
        sa.Column("accrued_funding", ExactDecimal(), nullable=False),
        sa.PrimaryKeyConstraint("product", "day"),
    )
    op.create_table(
        "audit_entry",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("at", sa.DateTime(), nullable=False),
        sa.Column("actor", sa.String(), nullable=False),
        sa.Column("action", sa.String(), nullable=False),
        sa.Column("subject", sa.String(), nullable=False),
        sa.Column("before", sa.JSON(), nullable=True),
        sa.Column("after", sa.JSON(), nullable=True),
        sa.Column("hash", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_audit_entry_subject", "audit_entry", ["subject"])
    op.create_table(
        "case_file",
        sa.Column("id", BigKey, nullable=False),
        sa.Column("procedure", sa.String(), nullable=False),
        sa.Column("title", sa.String(), nullable=False),
        sa.Column("underlying", sa.String(), nullable=True),
        sa.Column("effective_date", sa.Date(), nullable=True),
        sa.Column("status", sa.String(), nullable=False),
        sa.Column("terms", sa.JSON(), nullable=False),
        sa.Column("authors", sa.JSON(), nullable=False),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("remark", sa.String(), nullable=True),
        sa.Column("parent_id", sa.BigInteger(), nullable=True),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(
            ["parent_id"],
            ["case_file.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_case_file_effective_date", "case_file", ["effective_date"])
    op.create_index("ix_case_file_parent_id", "case_file", ["parent_id"])
    op.create_index("ix_case_file_status_day", "case_file", ["status", "effective_date"])
    op.create_index("ix_case_file_underlying", "case_file", ["underlying"])
    op.create_table(
        "close",
        sa.Column("underlying", sa.String(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("close", ExactDecimal(), nullable=True),
        sa.Column("distribution_index", ExactDecimal(), nullable=True),
        sa.PrimaryKeyConstraint("underlying", "day"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "closed_day",
        sa.Column("market", sa.String(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.PrimaryKeyConstraint("market", "day"),
    )
    op.create_table(
        "failed_sign_in",
        sa.Column("id", BigKey, nullable=False),
        sa.Column("user_name", sa.String(), nullable=False),
        sa.Column("address", sa.String(), nullable=False),
        sa.Column("at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_failed_sign_in_at", "failed_sign_in", ["at"])
    op.create_index("ix_failed_sign_in_user_name", "failed_sign_in", ["user_name"])
    op.create_table(
        "instance_fact",
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("value", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "member",
        sa.Column("member", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("email", sa.String(), nullable=True),
        sa.Column("language", sa.String(), nullable=True),
        sa.PrimaryKeyConstraint("member"),
    )
    op.create_table(
        "product_version",
        sa.Column("id", BigKey, nullable=False),
        sa.Column("product", sa.String(), nullable=False),
        sa.Column("valid_from", sa.Date(), nullable=False),
        sa.Column("valid_to", sa.Date(), nullable=False),
        sa.Column("family", sa.String(), nullable=False),
        sa.Column("underlying", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("currency", sa.String(), nullable=False),
        sa.Column("size", ExactDecimal(), nullable=False),
        sa.Column("isin", sa.String(), nullable=True),
        sa.Column("group", sa.String(), nullable=True),
        sa.Column("market", sa.String(), nullable=True),
        sa.Column("tick", ExactDecimal(), nullable=True),
        sa.Column("strike_decimals", sa.Integer(), nullable=True),
        sa.Column("price_decimals", sa.Integer(), nullable=True),
        sa.Column("style", sa.String(), nullable=True),
        sa.Column("block_size", sa.BigInteger(), nullable=True),
        sa.Column("enlight_block_size", sa.BigInteger(), nullable=True),
        sa.Column("max_term_months", sa.BigInteger(), nullable=True),
        sa.Column("thresholds", sa.JSON(), nullable=True),
        sa.Column("basket", sa.JSON(), nullable=True),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_product_version_isin", "product_version", ["isin"])
    op.create_index("ix_product_version_product", "product_version", ["product"])
    op.create_index("ix_product_version_underlying", "product_version", ["underlying"])
    op.create_table(
        "rate",
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("rate", ExactDecimal(), nullable=False),
        sa.PrimaryKeyConstraint("day"),
    )
    op.create_table(
        "series",
        sa.Column("id", BigKey, nullable=False),
        sa.Column("expiry", sa.Date(), nullable=False),
        sa.Column("type", sa.String(), nullable=True),
        sa.Column("lepo", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "snapshot",
        sa.Column("id", BigKey, nullable=False),
        sa.Column("product", sa.String(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("digest", sa.String(), nullable=False),
        sa.Column("open_interest", sa.JSON(), nullable=False),
        sa.Column("loaded_at", sa.DateTime(), nullable=False),
        sa.Column("loaded_by", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_snapshot_day", "snapshot", ["day"])
    op.create_index("ix_snapshot_product_day", "snapshot", ["product", "day"])
    op.create_table(
        "user_account",
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("roles", sa.JSON(), nullable=False),
        sa.Column("member", sa.String(), nullable=True),
        sa.Column("password_hash", sa.String(), nullable=True),
        sa.Column("disabled", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "adjustment",
        sa.Column("id", BigKey, nullable=False),
        sa.Column("product", sa.String(), nullable=False),
        sa.Column("effective_date", sa.Date(), nullable=False),
        sa.Column("case_id", sa.BigInteger(), nullable=False),
        sa.Column("r_factor", ExactDecimal(), nullable=True),
        sa.Column("is_reversal", sa.Boolean(), nullable=False),
        sa.Column("index_rebased", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["case_id"],
            ["case_file.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_adjustment_case_id", "adjustment", ["case_id"])
    op.create_index("ix_adjustment_product", "adjustment", ["product"])
    op.create_table(
        "application",
        sa.Column("id", BigKey, nullable=False),
        sa.Column("case_id", sa.BigInteger(), nullable=False),
        sa.Column("inputs", sa.JSON(), nullable=False),
        sa.Column("figures", sa.JSON(), nullable=False),
        sa.Column("applied_by", sa.String(), nullable=False),
        sa.Column("at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(
            ["case_id"],
            ["case_file.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("case_id"),
    )
    op.create_table(
        "approval",
        sa.Column("id", BigKey, nullable=False),
        sa.Column("case_id", sa.BigInteger(), nullable=False),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("user_name", sa.String(), nullable=False),
        sa.Column("figures_hash", sa.String(), nullable=False),
        sa.Column("methods", sa.JSON(), nullable=False),
        sa.Column("at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(
            ["case_id"],
            ["case_file.id"],
        ),
        sa.ForeignKeyConstraint(
            ["user_name"],
            ["user_account.name"],
        ),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("case_id", "round", "kind", "user_name", "figures_hash"),
    )
    op.create_table(
        "booking",
        sa.Column("id", BigKey, nullable=False),
        sa.Column("case_id", sa.BigInteger(), nullable=False),
        sa.Column("booking_date", sa.Date(), nullable=False),
        sa.Column("member", sa.String(), nullable=False),
        sa.Column("account", sa.String(), nullable=False),
        sa.Column("series_id", sa.BigInteger(), nullable=False),
        sa.Column("product", sa.String(), nullable=False),
        sa.Column("expiry", sa.Date(), nullable=False),
        sa.Column("type", sa.String(), nullable=True),
        sa.Column("strike", ExactDecimal(), nullable=True),
        sa.Column("version", sa.BigInteger(), nullable=True),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("amount", ExactDecimal(), nullable=False),
        sa.Column("currency", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["case_id"],
            ["case_file.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_booking_case_id", "booking", ["case_id"])
    op.create_table(
        "calculation",
        sa.Column("inputs_hash", sa.String(), nullable=False),
        sa.Column("case_id", sa.BigInteger(), nullable=False),
        sa.Column("figures", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["case_id"],
            ["case_file.id"],
        ),
        sa.PrimaryKeyConstraint("inputs_hash"),
    )
    op.create_index("ix_calculation_case_id", "calculation", ["case_id"])
    op.create_table(
        "case_event",
        sa.Column("id", BigKey, nullable=False),
        sa.Column("case_id", sa.BigInteger(), nullable=False),
        sa.Column("underlying", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("ex_date", sa.Date(), nullable=True),
        sa.Column("event", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["case_id"],
            ["case_file.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_case_event_case_id", "case_event", ["case_id"])
    op.create_index("ix_case_event_underlying", "case_event", ["underlying"])
    op.create_table(
        "case_series",
        sa.Column("series_id", sa.BigInteger(), nullable=False),
        sa.Column("case_id", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["case_id"],
            ["case_file.id"],
        ),
        sa.ForeignKeyConstraint(
            ["series_id"],
            ["series.id"],
        ),
        sa.PrimaryKeyConstraint("series_id", "case_id"),
    )
    op.create_table(
        "catalogue_change",
        sa.Column("id", BigKey, nullable=False),
        sa.Column("product", sa.String(), nullable=False),
        sa.Column("effective_date", sa.Date(), nullable=False),
        sa.Column("before", sa.JSON(), nullable=True),
        sa.Column("after", sa.JSON(), nullable=True),
        sa.Column("source", sa.String(), nullable=False),
        sa.Column("assumed", sa.String(), nullable=True),
        sa.Column("case_id", sa.BigInteger(), nullable=True),
        sa.ForeignKeyConstraint(
            ["case_id"],
            ["case_file.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_catalogue_change_product", "catalogue_change", ["product"])
    op.create_table(
        "position",
        sa.Column("snapshot_id", sa.BigInteger(), nullable=False),
        sa.Column("series_id", sa.BigInteger(), nullable=False),
        sa.Column("member", sa.String(), nullable=False),
        sa.Column("account", sa.String(), nullable=False),
        sa.Column("long", sa.BigInteger(), nullable=False),
        sa.Column("short", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["snapshot_id"],
            ["snapshot.id"],
        ),
        sa.PrimaryKeyConstraint("snapshot_id", "series_id", "member", "account"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "price",
        sa.Column("series_id", sa.BigInteger(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("price", ExactDecimal(), nullable=True),
        sa.Column("spread", ExactDecimal(), nullable=True),
        sa.ForeignKeyConstraint(
            ["series_id"],
            ["series.id"],
        ),
        sa.PrimaryKeyConstraint("series_id", "day"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "series_version",
        sa.Column("id", BigKey, nullable=False),
        sa.Column("series_id", sa.BigInteger(), nullable=False),
        sa.Column("product", sa.String(), nullable=False),
        sa.Column("valid_from", sa.Date(), nullable=False),
        sa.Column("valid_to", sa.Date(), nullable=False),
        sa.Column("strike", ExactDecimal(), nullable=True),
        sa.Column("version", sa.BigInteger(), nullable=False),
        sa.Column("size", ExactDecimal(), nullable=False),
        sa.Column("price", ExactDecimal(), nullable=True),
        sa.Column("case_id", sa.BigInteger(), nullable=True),
        sa.Column("merged_into", sa.BigInteger(), nullable=True),
        sa.ForeignKeyConstraint(
            ["case_id"],
            ["case_file.id"],
        ),
        sa.ForeignKeyConstraint(
            ["merged_into"],
            ["series.id"],
        ),
        sa.ForeignKeyConstraint(
            ["series_id"],
            ["series.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_series_version_product", "series_version", ["product"])
    op.create_index("ix_series_version_series_id", "series_version", ["series_id"])
    op.create_table(
        "sign_in",
        sa.Column("key_hash", sa.String(), nullable=False),
        sa.Column("user_name", sa.String(), nullable=False),
        sa.Column("started_at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(
            ["user_name"],
            ["user_account.name"],
        ),
        sa.PrimaryKeyConstraint("key_hash"),
    )
    op.create_index("ix_sign_in_user_name", "sign_in", ["user_name"])
    op.create_table(
        "token",
        sa.Column("id", BigKey, nullable=False),
        sa.Column("user_name", sa.String(), nullable=False),
        sa.Column("token_hash", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("revoked_at", sa.DateTime(), nullable=True),
        sa.ForeignKeyConstraint(
            ["user_name"],
            ["user_account.name"],
        ),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("token_hash"),
    )
    make_append_only(
        op.get_bind(),
        "audit_entry",
        "catalogue_change",
        "adjustment",
        "snapshot",
        "position",
        "approval",
        "application",
        "case_series",
        "booking",
    )
