"""Triggers by which the database itself refuses to change a table. Released migrations call this."""

from sqlalchemy import Connection, inspect, text

_POSTGRESQL_FUNCTION = """
CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN RAISE EXCEPTION 'the table % is append-only', TG_TABLE_NAME USING ERRCODE = '23001'; END $$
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


def _sqlite_triggers(connection: Connection, table: str) -> list[str]:
    refuse = f"BEGIN SELECT RAISE(ABORT, 'the table {table} is append-only'); END"
    triggers = [
        f'CREATE TRIGGER {table}_no_{action.lower()} BEFORE {action} ON "{table}" {refuse}'
        for action in ("UPDATE", "DELETE")
    ]
    if inspect(connection).get_pk_constraint(table)["constrained_columns"] == ["id"]:
        # INSERT OR REPLACE deletes a row without firing the trigger on DELETE.
        triggers.append(
            f'CREATE TRIGGER {table}_no_replace BEFORE INSERT ON "{table}" '
            f'WHEN NEW.id > 0 AND EXISTS (SELECT 1 FROM "{table}" WHERE id = NEW.id) {refuse}'
        )
    return triggers
