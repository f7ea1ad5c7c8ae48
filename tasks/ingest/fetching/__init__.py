"""Asking the publishers: the client, the chains of fallbacks, and the archive of replies."""
