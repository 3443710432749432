"""The policies, which decide what color to serve and with which server."""
