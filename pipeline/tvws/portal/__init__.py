"""The routes for people and peers, served beside the lookup."""
