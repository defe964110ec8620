# The address of each daemon: its web.listen.
- targets: ["127.0.0.1:8080"]
