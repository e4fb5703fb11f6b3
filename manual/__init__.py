"""The manual as a site: ``make docs``."""
