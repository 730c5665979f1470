"""Kafka, and an embedded log behind the same small interface."""
