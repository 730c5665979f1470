"""Between a close and the next open: corporate actions, basket changes and divisors."""
