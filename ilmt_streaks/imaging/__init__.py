"""What any image code needs: arrays, filters, noise, lines, and sampling along a line."""
