package meter

import (
	"slices"
	"sort"
)

// A spendLog is a persistent set of Spends. Every commit adds to it, and so does
// every record that is replayed, while reading it is rare: so adding only links
// a node, and the nodes are sorted in once they outnumber the rest.
type spendLog struct {
	sorted []Spend // by slot, one for each; never changed
	fresh  *spendNode
	size   int   // of both together
	oldest int64 // the lowest second, unless size is 0
}

type spendNode struct {
	spends []Spend
	next   *spendNode
}

// minFresh keeps a small log from being sorted at every commit.
const minFresh = 128

func (s Spend) slot() slot { return slot{s.Second, s.Tenant} }

func bySlot(a, b Spend) int { return a.slot().compare(b.slot()) }

func sortedLog(sorted []Spend) spendLog {
	if len(sorted) == 0 {
		return spendLog{}
	}
	return spendLog{sorted: sorted, size: len(sorted), oldest: sorted[0].Second}
}

// with keeps spends, which must not change afterwards.
func (l spendLog) with(spends []Spend) spendLog {
	if len(spends) == 0 {
		return l
	}
	for _, spend := range spends {
		if l.size++; l.size == 1 || spend.Second < l.oldest {
			l.oldest = spend.Second
		}
	}
	if l.fresh = (&spendNode{spends, l.fresh}); l.size > 2*len(l.sorted)+minFresh {
		return sortedLog(l.all())
	}
	return l
}

// all returns the sum for each slot, in order.
func (l spendLog) all() []Spend {
	if l.fresh == nil {
		return l.sorted
	}
	fresh := make([]Spend, 0, l.size-len(l.sorted))
	for n := l.fresh; n != nil; n = n.next {
		fresh = append(fresh, n.spends...)
	}
	slices.SortFunc(fresh, bySlot)
	all := make([]Spend, 0, l.size)
	for old := l.sorted; len(old)+len(fresh) > 0; {
		var next Spend
		if len(fresh) == 0 || len(old) > 0 && bySlot(old[0], fresh[0]) <= 0 {
			next, old = old[0], old[1:]
		} else {
			next, fresh = fresh[0], fresh[1:]
		}
		if last := len(all) - 1; last >= 0 && all[last].slot() == next.slot() {
			all[last].add(next)
		} else {
			all = append(all, next)
		}
	}
	return all
}

func (l spendLog) split(before int64) (old, rest spendLog) {
	all := l.all()
	at := sort.Search(len(all), func(i int) bool { return all[i].Second >= before })
	return sortedLog(all[:at]), sortedLog(slices.Clone(all[at:]))
}
