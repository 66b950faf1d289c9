"""What Λ would be under the ordinary model. Private."""
