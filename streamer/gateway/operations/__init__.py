"""What the operator's page shows. Like the rest of the gateway, it only reads."""
