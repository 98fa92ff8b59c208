literal_enums: true
docstrings_on_attributes: true
content_type_overrides:
  application/pdf: application/octet-stream
  application/xml: application/octet-stream
  application/toml: application/octet-stream

# The build formats the code itself, since ruff need not be on PATH there.
post_hooks: []
