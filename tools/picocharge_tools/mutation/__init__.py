"""Mutation testing of the firmware's rules. docs/internals/contributing.md has the method."""
