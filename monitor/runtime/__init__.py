"""The engine in real time: threads, queues, overload, and the state that the window reads."""
