"""Limits well above real use, so that a slip is refused instead of running all day."""

PARAMETER_FILE_BYTES = 1_000_000
YAML_DEPTH = 20
YAML_VALUES = 50_000  # counted with aliases expanded

RECORD_FILE_BYTES = 500_000_000
RECORD_ROWS = 10_000_000
RECORD_CELLS = 100_000_000
NEST_DAYS = 100_000_000  # in one fit whose survival changes by the day

SEASON_DAYS = 3_650
STAGE_DAYS = 400
ATTEMPTS = 100
BROOD_SIZE = 50
VARIANTS = 20  # scenarios, age classes, or events
FEMALES = 1_000_000_000
POPULATION = 100_000_000  # breeding females in a projection
YEARS = 200
DRAWS = 100_000

DONOVAN_ATTEMPTS = 10
DONOVAN_PREFIXES = 300_000_000  # grid points, not counting the last attempt
