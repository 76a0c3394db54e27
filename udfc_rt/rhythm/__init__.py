"""The rhythm in one signal, however messy. `inspect` and `tune` both judge by it."""
