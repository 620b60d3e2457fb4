package vec

// A Row is the number of a row in a tablet, as it is stored: deleted rows count too.
type Row uint32
