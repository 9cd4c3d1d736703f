"""YAML to checked inputs, with the files that they name."""
