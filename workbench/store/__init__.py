"""Tables, column types, transactions and the audit trail."""
