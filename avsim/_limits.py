"""Sizes past which avsim refuses work before it allocates anything."""

from avsim._errors import InputError

VEHICLES = 5_000_000
DEMAND = 100_000_000
CELLS = 2_000_000
FIELD_VALUES = 200_000_000
FRAMES = 5_000_000
RECORDED_ROWS = 20_000_000_000
ROWS_IN_MEMORY = 100_000_000
CONTROL_STEPS = 1_000_000_000
SWEEP_RUNS = 100_000
SCENARIO_BYTES = 4_000_000
TABLE_BYTES = 4_000_000_000
WORKBOOK_BYTES = 1_000_000_000
WORKBOOK_TEXT_BYTES = 32_000_000
WORKBOOK_ROWS = 1_048_576
PACKING_RATIO = 200
SMALL_UNPACKED_BYTES = 10_000_000
NESTING = 32


def check_limit(amount: float, limit: int, what: str, remedy: str) -> None:
    """Refuse an `amount` of `what` that is past `limit`."""
    if not amount <= limit:
        shown = f"{amount:,.0f}" if amount < 1e15 else f"{amount:.3g}"
        raise InputError(f"{what}: {shown} is past the limit of {limit:,}. {remedy}")
