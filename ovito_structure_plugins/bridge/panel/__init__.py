"""The base of the modifiers, and the groups of settings that their panels share."""
