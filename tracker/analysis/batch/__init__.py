"""Many recordings, analysed into one folder of results by several processes.

inputs    finds the recordings, and the place of each below the folder.
ledger    remembers what was made from what, and puts each result in its place.
plan      gives each recording a name of its own, and lists the files that it still needs.
job       is the work on one recording.
workers   does the jobs in other processes.
table     writes `summary.csv`.
"""
