format: jb-book
root: book/index
parts:
  - caption: From cells to the equation
    chapters:
      - file: book/individual-cells
      - file: book/master-equation
      - file: book/coarse-graining
      - file: book/boundaries
      - file: book/cells-and-continuum
  - caption: Solving and applying it
    chapters:
      - file: book/numerical-method
      - file: book/range-expansion
      - file: book/go-or-grow
      - file: book/t-cells
  - caption: Beyond the paper
    chapters:
      - file: book/own-model
      - file: book/invasion-speed
      - file: book/outcomes
      - file: book/inference
  - caption: Reference
    chapters:
      - file: book/reproducing
      - file: book/notation
      - file: book/api
      - file: book/performance
      - file: book/limits
      - file: book/bibliography
