"""A made-up binary family, which shows that a family is one package and nothing more.

A message is A5 5A, a type, the payload's length, the payload, and the sum of all after the sync.
"""
