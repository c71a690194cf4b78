"""Taking registrations from people: their forms and files, and whether the rules allow them."""
