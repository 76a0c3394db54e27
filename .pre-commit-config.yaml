# Runs the project's own linters before each commit. CONTRIBUTING.md says how to switch it on.
repos:
  - repo: local
    hooks:
      - id: lint
        name: Ruff, mypy and import-linter
        entry: python dev.py lint
        language: system
        files: \.(py|pyi|ipynb|md|toml)$
        pass_filenames: false
