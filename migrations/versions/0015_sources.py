"""Where each fact came from. What was stored before has its sources in the audit trail alone."""

from typing import Any

import sqlalchemy as sa
from alembic import op

from workbench.store.append_only import make_append_only
from workbench.store.columns import BigKey

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    tables: dict[str, list[sa.Column[Any]]] = {
        "fact_arrival": [sa.Column("subjects", sa.LargeBinary(), nullable=False)],
        "fact_change": [
            sa.Column("subject", sa.String(), nullable=False),
            sa.Column("detail", sa.String(), nullable=False),
            sa.Column("was", sa.JSON(none_as_null=True), nullable=True),
            sa.Column("now", sa.JSON(none_as_null=True), nullable=True),
        ],
        "fact_doubt": [
            sa.Column("subject", sa.String(), nullable=False),
            sa.Column("text", sa.String(), nullable=False),
        ],
    }
    for name, columns in tables.items():
        op.create_table(
            name,
            sa.Column("id", BigKey, nullable=False),
            sa.Column("kind", sa.String(), nullable=False),
            sa.Column("day", sa.Date(), nullable=False),
            sa.Column("entry", sa.BigInteger(), nullable=False),
            *columns,
            sa.PrimaryKeyConstraint("id"),
        )
        op.create_index(f"ix_{name}_kind_day", name, ["kind", "day"])
    op.create_index("ix_fact_change_entry", "fact_change", ["entry"])
    make_append_only(op.get_bind(), *tables)
