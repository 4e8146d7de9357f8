"""Notices that a slope may be wrong although it has no flag. Each names the cause, and what to do.

A check is a function from what is known of one exposure to a notice or None. `findings.CHECKS` lists them.
"""
