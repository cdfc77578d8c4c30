# The hooks use the tools of the environment that `make test` sets up, so that they and CI cannot disagree.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        files: ^src/
        pass_filenames: false
      - id: eslint
        name: eslint
        entry: node_modules/.bin/eslint --fix --max-warnings=0
        language: system
        types: [javascript]
      - id: prettier
        name: prettier
        entry: node_modules/.bin/prettier --write
        language: system
        files: ^(src/.*\.(js|css)|eslint\.config\.js)$
