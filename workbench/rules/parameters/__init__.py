"""The figures of the rules as dated data: what ships, what each may be, and which are in force on a day."""
