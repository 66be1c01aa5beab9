"""The facts and the other cases that a case's figures rest on."""
