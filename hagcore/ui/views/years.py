"""What the years of a file need beyond its rows: part years, late losses and the size of the business."""

import streamlit as st

from hagcore.charts.years import lag_chart
from hagcore.losses.data import LossData
from hagcore.losses.options import WITH_THE_DATA, quoted
from hagcore.losses.reading.exposure_table import KIND, read_exposure
from hagcore.losses.reading.side_tables import Remarks, side_sheets
from hagcore.ui.state.keys import File, Read
from hagcore.ui.state.workspace import Workspace
from hagcore.ui.widgets.elements import caption, literal, show_chart
from hagcore.ui.widgets.tables import Rows, edit_table, typed_number
from hagcore.ui.widgets.uploader import load_file


def show_part_year(workspace: Workspace, data: LossData) -> None:
    """The two other ways to treat a last year that the dates show to be cut."""
    if data.period.shares[-1] == 1 or workspace[Read.as_of] or data.options.year_end == WITH_THE_DATA:
        return
    with st.container(horizontal=True):
        whole = {"as_of": data.period.bounds(data.last_year)[1]}
        st.button(f"Count {data.last_year} as a whole year", on_click=workspace.update, args=(Read, whole))
        meaning = "The year priced is then the twelve months after the data."
        rolling = (Read.option, {"year_end": WITH_THE_DATA})
        st.button("End the years with the data", on_click=workspace.update, args=rolling, help=meaning)


def show_lag(workspace: Workspace, data: LossData, can_change: bool) -> None:
    if data.lag:
        show_chart(lag_chart(data.lag))
        if can_change:
            later = (Read.option, {"date_column": data.lag.column})
            st.button(literal(f"Date the losses by '{data.lag.column}'"), on_click=workspace.update, args=later)


def show_exposure(workspace: Workspace, data: LossData) -> None:
    given = workspace[File.exposure]
    years = range(data.first_year, data.last_year + 2)

    def keep(rows: Rows) -> None:
        others = [(year, size) for year, size in workspace[File.exposure] if year not in years]
        filled = [(row["year"], row["exposure"]) for row in rows if row["exposure"] is not None]
        workspace[File.exposure] = (*others, *filled) if filled else ()
        workspace[File.exposure_remarks] = Remarks(income=workspace[File.exposure_remarks].income if filled else None)

    def load(_: str, content: bytes) -> None:
        by_cell, remarks = read_exposure(side_sheets(content, KIND, shared_process=True), data)
        workspace[File.exposure_remarks] = remarks
        workspace[File.exposure] = by_cell.pop("", ())
        workspace[File.cell_exposure] = tuple(by_cell.items())

    own = [cell for cell, _ in workspace[File.cell_exposure]]
    called_for = bool(given or own) or any("exposure" in warning for warning in data.trends())
    with st.expander("Size of the business", expanded=called_for):
        table, rest = st.columns(2)
        with table:
            columns = {
                "year": st.column_config.NumberColumn("Year", format="%d", disabled=True),
                "exposure": st.column_config.TextColumn("Exposure"),
            }
            rows = [{"year": year, "exposure": dict(given).get(year)} for year in years]
            kinds = {"year": "int64", "exposure": "str"}
            edit_table("exposure", rows, kinds, keep, {"exposure": typed_number}, column_config=columns, height=290)
        with rest:
            caption(
                "If the business has grown or shrunk, type or paste its revenue, assets or transactions for each whole "
                f"year, and for the year ahead, {years[-1]}. The number of losses is taken to move in step with it."
            )
            load_file("exposure", "Or load a table of sizes by year or quarter", load, max_upload_size=5)
            if own:
                caption(f"With their own exposure from the file: {quoted(own)}. The table is for any other cell.")
            elif data.options.cell_column:
                caption("A further column, cell, gives a cell its own exposure. Zero is a year that was not recorded.")
            both = File.exposure, File.cell_exposure, File.exposure_remarks
            st.button("Clear the exposure", on_click=workspace.forget, args=both, disabled=not (given or own))
