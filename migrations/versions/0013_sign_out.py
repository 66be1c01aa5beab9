"""The provider's token of a sign-in, with which its session there is ended."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.add_column("sign_in", sa.Column("id_token", sa.String(), nullable=True))
