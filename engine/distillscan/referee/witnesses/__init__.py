"""Checking witnesses of distillability."""
