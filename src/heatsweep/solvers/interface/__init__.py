"""What a method must offer, and the schedule and state that it is given."""
