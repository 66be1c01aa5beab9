"""Pure calculations: no Flask, no SQL, no clock."""
