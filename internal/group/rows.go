package group

import "github.com/steledb/stele/internal/vec"

// maxTallyGroups is the most groups for which counting a batch once, and
// adding that to each aggregate's counts, beats counting it for each.
const maxTallyGroups = 512

// Rows says which group each row of a batch belongs to. IDs always answers;
// Runs and Masks, where the batch has them, let an aggregate go faster.
type Rows struct {
	// N is the number of rows, and Groups of groups so far.
	N, Groups int
	// Known is how many groups there were before. Each later one has a row here.
	Known int

	form   form
	ids    []int32
	hasIDs bool
	runIDs []int32
	ends   []int32
	masks  []vec.Bitmap
	tally  []int64
	counts bool
}

type form uint8

const (
	byID form = iota
	byRun
	byMask
)

func (r *Rows) reset(n, known int) {
	r.N, r.Known, r.hasIDs, r.counts = n, known, false, false
}

// Assign makes r say that row i belongs to ids[i], of groups groups that were all known.
func (r *Rows) Assign(ids []int32, groups int) {
	r.reset(len(ids), groups)
	r.Groups = groups
	copy(r.setIDs(), ids)
}

func (r *Rows) setIDs() []int32 {
	r.form, r.hasIDs, r.ids = byID, true, vec.Resize(r.ids, r.N)
	return r.ids
}

func (r *Rows) setRuns(starts []int32) []int32 {
	r.form, r.runIDs = byRun, vec.Resize(r.runIDs, len(starts))
	r.ends = append(append(r.ends[:0], starts[1:]...), int32(r.N))
	return r.runIDs
}

func (r *Rows) setMasks(groups int) []vec.Bitmap {
	r.form, r.masks = byMask, vec.Extend(r.masks, groups)
	for i, mask := range r.masks {
		r.masks[i] = mask.Sized(r.N)
	}
	return r.masks
}

// Runs returns the group and the end of each run of rows, or nil.
func (r *Rows) Runs() (ids, ends []int32) {
	if r.form != byRun {
		return nil, nil
	}
	return r.runIDs, r.ends
}

// Masks returns the rows of each group, or nil.
func (r *Rows) Masks() []vec.Bitmap {
	if r.form != byMask {
		return nil
	}
	return r.masks
}

// IDs returns the group of each row.
func (r *Rows) IDs() []int32 {
	if r.hasIDs {
		return r.ids
	}
	r.hasIDs, r.ids = true, vec.Resize(r.ids, r.N)
	for id, mask := range r.Masks() {
		for row := range mask.Ones() {
			r.ids[row] = int32(id)
		}
	}
	runs, ends := r.Runs()
	start := int32(0)
	for run, id := range runs {
		for row := start; row < ends[run]; row++ {
			r.ids[row] = id
		}
		start = ends[run]
	}
	return r.ids
}

// CountInto adds each group's number of rows to counts.
func (r *Rows) CountInto(counts []int64) {
	switch {
	case r.form == byRun:
		start := int32(0)
		for run, id := range r.runIDs {
			counts[id] += int64(r.ends[run] - start)
			start = r.ends[run]
		}
	case r.form == byMask:
		for id, mask := range r.masks {
			counts[id] += int64(mask.Count())
		}
	case r.Groups > min(maxTallyGroups, r.N):
		countIDs(counts, r.ids)
	default:
		if !r.counts {
			r.counts, r.tally = true, vec.ExtendZero(r.tally[:0], r.Groups)
			countIDs(r.tally, r.ids)
		}
		for id, n := range r.tally {
			counts[id] += n
		}
	}
}

// countIDs loads several before it stores any, so that no load waits to learn where a store goes.
func countIDs(counts []int64, ids []int32) {
	for ; len(ids) >= 4; ids = ids[4:] {
		a, b, c, d := ids[0], ids[1], ids[2], ids[3]
		counts[a]++
		counts[b]++
		counts[c]++
		counts[d]++
	}
	for _, id := range ids {
		counts[id]++
	}
}
