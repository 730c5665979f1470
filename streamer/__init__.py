"""A real-time equity index calculator.

The commands, files, topics and messages in docs/ are the public interface. The modules are not.
"""
