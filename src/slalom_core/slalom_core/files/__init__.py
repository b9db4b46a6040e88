"""The shared readers and writers. Every file of a user's goes through these."""

from slalom_core.files.bags import Bag, BagMessage, BagTopic, Offer, require_rosbags
from slalom_core.files.parameter_file import ParameterFile
from slalom_core.files.table import Table, column_name
from slalom_core.files.table_file import parse_table, read_table
from slalom_core.files.text import MAX_FILE_BYTES, read_bytes, read_text
from slalom_core.files.writing import write_csv, write_file, write_json, write_yaml
from slalom_core.files.xml_file import XmlElement, parse_xml, read_xml
from slalom_core.files.yaml_file import line_of, parse_yaml, read_yaml, yaml_number

__all__ = [
    "MAX_FILE_BYTES",
    "Bag",
    "BagMessage",
    "BagTopic",
    "Offer",
    "ParameterFile",
    "Table",
    "XmlElement",
    "column_name",
    "line_of",
    "parse_table",
    "parse_xml",
    "parse_yaml",
    "read_bytes",
    "read_table",
    "read_text",
    "read_xml",
    "read_yaml",
    "require_rosbags",
    "write_csv",
    "write_file",
    "write_json",
    "write_yaml",
    "yaml_number",
]
