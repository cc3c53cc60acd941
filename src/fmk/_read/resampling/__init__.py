"""Puts curves that are ragged, gappy or in a long table onto one grid."""
