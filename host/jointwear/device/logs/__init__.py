"""A device's log on the host: decoding it, fetching it, and its CSV form."""
