"""Archives and Parquet files with known contents."""

import io
import tarfile
import zipfile

import pyarrow.parquet as pq


def zipped(files, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, held in files.items():
            archive.writestr(zipfile.ZipInfo(name), held, method)
    return content.getvalue()


def tarred(files):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as archive:
        for name, held in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(held)
            archive.addfile(entry, io.BytesIO(held))
    return content.getvalue()


def parquet(table, **writing):
    content = io.BytesIO()
    pq.write_table(table, content, **writing)
    return content.getvalue()
