"""Walks and renewal equations on a uniform grid."""
