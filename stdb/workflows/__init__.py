"""What the commands do: one file each, and the parts that they share."""
