"""Boards, and what stands in for them."""
