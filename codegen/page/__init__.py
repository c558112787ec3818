"""bmsdbc as one HTML file, which runs this package in the browser on Pyodide.

build         puts the file together, from `npm`, `packages` and the files below
npm           fetches a pinned package and verifies it
packages      zips bmsdbc and its libraries, and gathers the licences
page.*        are what the user sees; `python.js` is their line to the worker
worker.js     starts Python, and passes each request on to `in_browser`
in_browser/   is the Python that runs there: it calls the command line's own code
"""
