format: jb-book
root: book/welcome
parts:
  - caption: The method
    numbered: 1
    chapters:
      - file: notebooks/penalized_regression
      - file: notebooks/kappa
      - file: notebooks/algorithm
      - file: notebooks/theory
  - caption: The paper's experiments
    numbered: 1
    chapters:
      - file: notebooks/scenario_1
      - file: notebooks/scenario_2
      - file: notebooks/prostate
      - file: notebooks/reproduction
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: notebooks/extensions
      - file: notebooks/any_selector
      - file: notebooks/weak_signals
      - file: notebooks/outcomes
  - caption: Using it
    numbered: 1
    chapters:
      - file: notebooks/your_data
      - file: book/tables
      - file: notebooks/your_study
      - file: book/rerunning
      - file: book/performance
      - file: book/families
      - file: book/api
      - file: book/upgrading
  - caption: Appendices
    numbered: 1
    chapters:
      - file: book/paper
      - file: notebooks/scales
      - file: book/glossary
      - file: book/bibliography
