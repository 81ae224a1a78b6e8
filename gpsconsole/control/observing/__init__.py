"""Watching, recording, sharing and summing up what a receiver sends."""
