"""The part of the drill that disturbs provisioning runs."""
