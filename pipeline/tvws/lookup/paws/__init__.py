"""PAWS, RFC 7545. Section numbers without a § are the RFC's."""
