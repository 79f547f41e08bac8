"""Know a binary file by its first bytes.

A table's first column may be named PAR1 or ARROW1. So a signature that is plain text goes on to
the bytes that its format prescribes next.
"""

import re

from kappalib.datafiles.options import TableError

UNPACK = "Unpack it first."
EXPORT = "Export the table as CSV."
READABLE = {
    rb"PK\x03\x04": "workbook",
    rb"\xd0\xcf\x11\xe0": "xls workbook",
    # Up to format 115: the format, the byte order (0 in format 102), a 1, and an unused byte.
    rb"<stata_dta><header>|([\x66-\x73][\x01\x02]|\x66\x00)\x01": "Stata file",
    # The program's name takes 60 bytes, and then comes a 2 or a 3 in either byte order.
    rb"(?s)\$FL[23](@\(#\)|.{60}([\x02\x03]\x00{3}|\x00{3}[\x02\x03]))": "SPSS file",
    # A page's header follows; if not, the footer's length and the same letters end the file.
    rb"(?s)PAR1(\x15|.*\x00PAR1\Z)": "Parquet file",
}
UNREADABLE = {
    rb"\x1f\x8b\x08": f"a gzip archive. {UNPACK} If it is R data, use write.csv.",
    rb"BZh[1-9]1AY&SY": f"a bzip2 archive. {UNPACK}",
    rb"\xfd7zXZ\x00": f"an xz archive. {UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"a Zstandard archive. {UNPACK}",
    rb"7z\xbc\xaf\x27\x1c": f"a 7-Zip archive. {UNPACK}",
    rb"Rar!\x1a\x07": f"a RAR archive. {UNPACK}",
    rb"RD[ABX][23]\n[ABX]\n|X\n\x00{3}[\x02\x03]": "an R data file. Save the table with write.csv.",
    rb"\x00{12}\xc2\xea\x81\x60": f"a SAS data set. {EXPORT}",
    rb"HEADER RECORD\*{7}": f"a SAS transport file. {EXPORT}",
    rb"ARROW1\x00\x00|FEA1\x00": f"a Feather file. {EXPORT}",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB file. {EXPORT}",
    rb"\x89HDF\r\n\x1a\n": f"an HDF5 file. {EXPORT}",
    rb"\x93NUMPY[\x01-\x03]\x00": f"a NumPy array. {EXPORT}",
    rb"(?s)\x80[\x02-\x05].*\.\Z": f"a Python pickle. {EXPORT}",
    rb"SQLite format 3\x00": f"an SQLite database. {EXPORT}",
    rb"(?i)(\xef\xbb\xbf)?(\s|%.*)*+@relation\s": (
        "an ARFF file, as from Weka or OpenML. Save it as CSV in Weka; or, in an editor, replace "
        "all down to @data by one line of the attributes' names, with commas between them."
    ),
    rb"%PDF-\d\.\d": f"a PDF document. {EXPORT}",
    rb"(?s)\x89PNG\r\n\x1a\n|\xff\xd8\xff.{0,200}\x00": f"a picture. {EXPORT}",
}


def binary_kind(data: bytes) -> str | None:
    """Name a binary format that can be read, refuse a known one that cannot, or give None."""
    for signature, description in UNREADABLE.items():
        if re.match(signature, data):
            raise TableError(f"This is {description}")
    return next((kind for signature, kind in READABLE.items() if re.match(signature, data)), None)
