"""The local page that edits a scenario."""
