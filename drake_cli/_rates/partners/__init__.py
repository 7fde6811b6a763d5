"""The rates of partners' reactions: thermal averages, and the rate of one particle of given momentum."""
