"""What the tables, the figures and the page share: wording, colours, and the choice of what to show."""
