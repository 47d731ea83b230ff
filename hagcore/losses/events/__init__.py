"""From the rows of a register, which may be bookings, valuations or no losses at all, to one row for each event."""
