package wire

// WriteList writes the number of items, then each by write.
func WriteList[T any](w *Writer, items []T, write func(T, *Writer)) {
	w.Count(len(items))
	for _, item := range items {
		write(item, w)
	}
}

// ReadList reads what WriteList wrote, up to the first failure. An empty list is nil.
func ReadList[T any](r *Reader, read func(*Reader) T) []T {
	var items []T
	for n := r.Count(); n > 0 && r.Err() == nil; n-- {
		items = append(items, read(r))
	}
	return items
}
