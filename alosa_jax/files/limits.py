"""How much input is read. Each limit is far above real use, and is checked before the memory is taken."""

MOST_MEGABYTES = 100  # of a file, and of a workbook once unpacked
MOST_PSV_MEGABYTES = 2000
MOST_ROWS = 2_000_000
MOST_COLUMNS = 16_384  # as in Excel
MOST_VALUES = 20_000_000
MOST_ADMB_VALUES = 10_000_000
MOST_GROUPS = 100_000  # the stocks, rivers or samples of one table
MOST_YEARS = 400
FIRST_YEAR, LAST_YEAR = 1800, 2200  # of a calendar date
MOST_FIRST_SPAWNERS = 4000  # years times sexes times ages of maturity
OLDEST_AGE = 40
HEAVIEST_KG = 20  # several times the largest shad
