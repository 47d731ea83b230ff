"""Streamlit pieces, arranged by the scripts in pages/. The only importer of Streamlit."""
