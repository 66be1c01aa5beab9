"""Announcements received, and idempotency keys."""

import sqlalchemy as sa
from alembic import op

from workbench.store.append_only import make_append_only
from workbench.store.columns import BigKey

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "idempotency_key",
        sa.Column("user_name", sa.String(), nullable=False),
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("request_hash", sa.String(), nullable=False),
        sa.Column("answer", sa.JSON(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("user_name", "key"),
    )
    op.create_table(
        "inbox_file",
        sa.Column("hash", sa.String(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("hash"),
    )
    op.create_table(
        "inbox_entry",
        sa.Column("id", BigKey, nullable=False),
        sa.Column("received_at", sa.DateTime(), nullable=False),
        sa.Column("received_by", sa.String(), nullable=False),
        sa.Column("file_name", sa.String(), nullable=False),
        sa.Column("file_hash", sa.String(), nullable=False),
        sa.Column("fingerprint", sa.String(), nullable=False),
        sa.Column("announcement", sa.JSON(), nullable=False),
        sa.Column("title", sa.String(), nullable=False),
        sa.Column("isin", sa.String(), nullable=True),
        sa.Column("rights_isin", sa.String(), nullable=True),
        sa.Column("event_id", sa.String(), nullable=False),
        sa.Column("underlying", sa.String(), nullable=True),
        sa.Column("currency", sa.String(), nullable=True),
        sa.Column("terms", sa.JSON(), nullable=False),
        sa.Column("outcome", sa.String(), nullable=False),
        sa.Column("summary", sa.String(), nullable=False),
        sa.Column("remarks", sa.JSON(), nullable=False),
        sa.Column("changes", sa.JSON(), nullable=False),
        sa.Column("case_id", sa.BigInteger(), nullable=True),
        sa.Column("base_id", sa.BigInteger(), nullable=True),
        sa.Column("needs_attention", sa.Boolean(), nullable=False),
        sa.Column("heeded", sa.Boolean(), nullable=False),
        sa.Column("settlement", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["base_id"],
            ["inbox_entry.id"],
        ),
        sa.ForeignKeyConstraint(
            ["case_id"],
            ["case_file.id"],
        ),
        sa.ForeignKeyConstraint(
            ["file_hash"],
            ["inbox_file.hash"],
        ),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("fingerprint"),
    )
    op.create_index("ix_inbox_entry_case_id", "inbox_entry", ["case_id"])
    op.create_index("ix_inbox_entry_event_id", "inbox_entry", ["event_id"])
    op.create_index("ix_inbox_entry_isin", "inbox_entry", ["isin"])
    op.create_index("ix_inbox_entry_needs_attention", "inbox_entry", ["needs_attention"])
    op.create_index("ix_inbox_entry_rights_isin", "inbox_entry", ["rights_isin"])
    op.create_index("ix_inbox_entry_underlying", "inbox_entry", ["underlying"])
    make_append_only(op.get_bind(), "inbox_file")
