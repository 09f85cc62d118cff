"""The loop, the routes and the test for success. It knows no kind of problem."""
