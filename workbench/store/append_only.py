"""Triggers by which the database itself refuses to change a table. Released migrations call this."""

from sqlalchemy import Connection, inspect, text

_REFUSAL = "BEGIN RAISE EXCEPTION 'the table % is append-only', TG_TABLE_NAME USING ERRCODE = '23001'; END"
_POSTGRESQL_FUNCTION = (
    f"CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $${_REFUSAL}$$"
)
# Enabled, unconditional, and of the type "before each UPDATE, DELETE or TRUNCATE statement".
_POSTGRESQL_GUARD = """
SELECT count(*) FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid
WHERE tgrelid = to_regclass(:table) AND tgenabled IN ('O', 'A') AND tgtype = 58
  AND tgqual IS NULL AND tgattr = '' AND prosrc = :refusal
"""


def make_append_only(connection: Connection, *tables: str) -> None:
    for table in tables:
        if connection.dialect.name == "postgresql":
            statements = [
                _POSTGRESQL_FUNCTION,
                f'CREATE TRIGGER {table}_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON "{table}" '
                "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()",
            ]
        else:
            statements = _sqlite_triggers(connection, table)
        for statement in statements:
            connection.execute(text(statement))


def is_append_only(connection: Connection, table: str) -> bool:
    """Whether the table's triggers are there, switched on and as they were made."""
    if connection.dialect.name == "postgresql":
        return bool(connection.scalar(text(_POSTGRESQL_GUARD), {"table": f'"{table}"', "refusal": _REFUSAL}))
    stored = connection.scalars(text("SELECT sql FROM sqlite_master WHERE type = 'trigger'"))
    return set(_sqlite_triggers(connection, table)) <= set(stored)


def _sqlite_triggers(connection: Connection, table: str) -> list[str]:
    refuse = f"BEGIN SELECT RAISE(ABORT, 'the table {table} is append-only'); END"
    triggers = [
        f'CREATE TRIGGER {table}_no_{action.lower()} BEFORE {action} ON "{table}" {refuse}'
        for action in ("UPDATE", "DELETE")
    ]
    # INSERT OR REPLACE deletes the row with the same key without firing the trigger on DELETE.
    # A look-up for each position would slow every import; their snapshot's digest covers them.
    if table != "position":
        taken = " OR ".join(_key_is_taken(table, key) for key in _unique_keys(connection, table))
        triggers.append(f'CREATE TRIGGER {table}_no_replace BEFORE INSERT ON "{table}" WHEN {taken} {refuse}')
    return triggers


def _unique_keys(connection: Connection, table: str) -> list[list[str]]:
    inspector = inspect(connection)
    others = sorted(each["column_names"] for each in inspector.get_unique_constraints(table))
    return [inspector.get_pk_constraint(table)["constrained_columns"], *others]


def _key_is_taken(table: str, key: list[str]) -> str:
    same = " AND ".join(f'"{column}" = NEW."{column}"' for column in key)
    given = "NEW.id > 0 AND " if key == ["id"] else ""  # it is -1 until SQLite has chosen one
    return f'({given}EXISTS (SELECT 1 FROM "{table}" WHERE {same}))'
