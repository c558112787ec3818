"""Files, pastes and buses to one stream of frames.

The way of a log, from its bytes to its frames:

    source        opens it, and yields batches of frames and a `tally` of all else
    streams       unpacks it; `binary` and `pcap` read the binary formats, `lines` decodes text
    parser        the hot loop; it holds lines back while there are too few to judge by
    line_reader   reads one line, without what `markup` takes off, by the first of these that fits:
      tables/     the columns that a header names
      syntaxes    a known format, one `syntax` each; `formats` and `headers` say which the log is in
      shapes/     a shape learnt from the log's own lines

What these three share:

    fields        the text of an ID and of bytes to their values; `bases` says if it is hex or decimal
    clock         the text of a time to seconds; `stamps` brings other notations into its forms
    lookalikes    dumps, columns of text and cut lines, which are not the frames that they seem
    notes         what the summary says about the reading

A new text format is an entry in `syntaxes`, and a new name for a column is a word in `tables/columns`.
"""
