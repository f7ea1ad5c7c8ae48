"""The five studies, each run by its own protocol. Some look ahead, so no forecast uses these."""
