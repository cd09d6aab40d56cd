"""Writes outputs so that each is whole or absent."""
