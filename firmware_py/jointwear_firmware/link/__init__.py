"""The serial link: its frames, the server and its commands."""
