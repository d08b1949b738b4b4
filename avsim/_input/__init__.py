"""Reading what users write: units, text, TOML, tables and the files that they name."""
