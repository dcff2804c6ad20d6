"""A problem divided into control volumes, with the links and faces between them."""
