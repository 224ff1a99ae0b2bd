"""What a host can ask of a device. Each module has `COMMANDS`: handlers `(server, payload)`, by name.

A handler returns bytes, or a value to send as JSON. It refuses by raising a `JointwearError`.
"""
