"""Assistance that asks (Yow, Garg and Ang)."""
