"""The workflows that both front ends share."""
