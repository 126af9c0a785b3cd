"""Tables read from files as people save them, and results written safely."""
