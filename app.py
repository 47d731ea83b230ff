"""The dashboard's entry point: `hagcore app`, or `streamlit run app.py`."""

from hagcore.ui.navigation import current_page

current_page().run()
