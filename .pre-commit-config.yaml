repos:
  - repo: local
    hooks:
      - id: check
        name: ruff and mypy (make check)
        entry: make check
        language: system
        types_or: [python, toml]
        pass_filenames: false
