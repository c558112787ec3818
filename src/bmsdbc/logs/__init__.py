"""Files, pastes and buses to one stream of frames.

The way of a log, from its bytes to its frames:

    source        opens it, and yields batches of frames and a `tally` of all else, `error_frames` by their kind
    archives      lists what a folder or an archive holds; `sheets` makes text of a workbook
    streams       unpacks a file; `binary` and `pcap` read the binary formats, `lines` decodes text
    parser        takes off `markup`, joins `multiline` frames, heeds `headers`, and holds lines back to be judged
    repeats       spares it most of the work on a known format
    sections      judges those lines together, and gives them a `reader`, which is one of these:
      tables/     the columns that a header names
      formats     a known format, whose `syntaxes` are one `syntax` each; or the user's pattern
      packets     SocketCAN's or an adapter's bytes, with the ID among them
      shapes/     a shape learnt from the log's own lines

What the readers share:

    fields        the text of an ID and of bytes to their values; `bases` says if it is hex or decimal
    clock         the text of a time to seconds; `stamps` knows other notations, and `pace` finds the unit
    lookalikes    dumps, columns of text and cut lines, which are not the frames that they seem
    notes         what the summary says about the reading

A new text format is an entry in `syntaxes`, and a new name for a column is a word in `tables/columns`.
"""
