"""Forward labels that keep every rule of a working day, with the envelope's labels as completion bounds."""
