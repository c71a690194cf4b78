"""What the lookup and the portal share: the server, its limits, tokens and errors."""
