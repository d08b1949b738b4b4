"""The scenario's schema, and its loading and saving."""
