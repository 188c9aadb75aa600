"""One cell's stay in the holder. It is pure: readings and time go in, and a demand comes out."""
