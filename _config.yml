title: Selecting variables by stability
author: The kappalib developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "**/.*", venv, _build]

execute:
  execute_notebooks: "off" # papermill runs them; a plain build shows the stored outputs

bibtex_bibfiles: [book/references.bib]

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

html:
  home_page_in_navbar: true

sphinx:
  recursive_update: true
  extra_extensions:
    - kappalib.publishing.extension
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx-mathjax-offline # mathematics with no network
  config:
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_use_param: false
    napoleon_custom_sections: [[Attributes, params_style]]
    strip_signature_backslash: true
    napoleon_use_rtype: false
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    myst_heading_anchors: 3
    nb_render_markdown_format: myst
    html_static_path: [book/_static]
    html_css_files: [outputs.css, lanes.css]
    html_show_search_summary: false # these snippets need a server; search.js makes ours
    html_theme_options:
      navbar_persistent: [] # or the search bar doubles, and the sidebar button is dead
