format: jb-book
root: book/welcome
parts:
  - caption: The book in an hour
    numbered: 1
    chapters:
      - file: notebooks/penalized_regression
      - file: notebooks/kappa
      - file: notebooks/algorithm
      - file: notebooks/theory
      - file: notebooks/scenario_1
      - file: notebooks/scenario_2
      - file: notebooks/prostate
      - file: notebooks/verdict
  - caption: Beyond the paper
    chapters:
      - file: notebooks/extensions
      - file: notebooks/any_selector
      - file: notebooks/weak_signals
      - file: notebooks/outcomes
  - caption: Your turn
    chapters:
      - file: notebooks/your_data
      - file: notebooks/your_study
  - caption: Manual
    chapters:
      - file: book/tables
      - file: book/checks
      - file: book/rerunning
      - file: book/studies
      - file: book/methods
      - file: book/families
      - file: book/performance
      - file: book/api
      - file: book/upgrading
      - file: book/building
  - caption: Appendices
    chapters:
      - file: notebooks/reproduction
      - file: notebooks/rivals
      - file: notebooks/proofs
      - file: notebooks/scales
      - file: book/paper
      - file: book/glossary
      - file: book/bibliography
