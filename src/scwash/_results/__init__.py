"""The storage format: laying results out, writing them and loading them."""
