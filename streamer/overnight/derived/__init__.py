"""Derived series overnight: each formula is reduced to a straight line for the coming day."""
