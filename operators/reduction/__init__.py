"""Shedding routes and deliverymen."""
