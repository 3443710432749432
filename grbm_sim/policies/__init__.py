"""The decisions: which color to serve, and with which server."""
