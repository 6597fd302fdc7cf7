"""SDPLIB 1.2, Brian Borchers's library of semidefinite programs: its catalogue, and a way to find or fetch it."""

from sdplib.downloader import download
from sdplib.errors import SdplibError
from sdplib.folders import download_folder, path
from sdplib.index import Entry, catalogue, entry

__all__ = ["Entry", "SdplibError", "catalogue", "download", "download_folder", "entry", "path"]
