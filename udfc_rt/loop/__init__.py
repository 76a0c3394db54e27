"""The real-time loop, on either side of a process boundary. docs/architecture.md has the plan."""
