"""The fault drill. scripts/drill prepares for it and starts it."""
