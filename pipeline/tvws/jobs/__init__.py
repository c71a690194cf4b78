"""All that a face can ask for, by subject. A job returns values, and says nothing itself."""
