"""The bundled datasets, and reading users' own files."""
