"""What notices, statements, board papers and amendments say."""
