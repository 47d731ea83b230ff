"""Files of scenarios, read as the product reads them."""

from hagcore.losses.reading.side_tables import side_sheets
from hagcore.scenarios.expert_file import KIND, read_expert_rows


def read_with_remarks(content):
    return read_expert_rows(side_sheets(content.encode() if isinstance(content, str) else content, KIND))


def rows_of(content):
    return read_with_remarks(content)[0]
