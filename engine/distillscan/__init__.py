"""distillscan"""
