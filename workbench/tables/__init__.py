"""One table reader, and beside it each problem's way from rows to an instance."""
