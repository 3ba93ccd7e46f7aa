"""Heat exchanger networks, and other flowsheets, that are proven to work under uncertainty."""

__version__ = "0.1.0"
