"""Lets the array functions take the objects of other libraries, none of which is imported."""
