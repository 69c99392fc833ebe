"""This package prepares and runs the device's ruin and recreate, for one problem or a stack."""
