"""The `alosa` command: parse, call the library, print."""
